"""The exact engine: the score of any policy, and the optimum with certified bounds."""
