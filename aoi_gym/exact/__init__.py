"""Scores without sampling: the optimum, any policy's averages, regret, and a network's lower bound."""

from aoi_gym.exact.reference import Reference, RelayOptimum, check_reference, reference_for, remembered_solution

__all__ = ["Reference", "RelayOptimum", "check_reference", "reference_for", "remembered_solution"]
