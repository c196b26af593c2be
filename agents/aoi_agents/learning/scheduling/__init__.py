"""The learners for relays that share one channel, and their hyperparameters."""
