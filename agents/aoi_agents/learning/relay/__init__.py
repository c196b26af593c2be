"""The learners for one relay, and their hyperparameters."""
