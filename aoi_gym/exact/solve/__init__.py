"""The relay's optimum, with bounds that hold for the uncapped system, and each action's regret."""

from aoi_gym.exact.solve.solver import Solution, check_solvable, optimum_of, solve
from aoi_gym.exact.solve.truncation import table_size

__all__ = ["Solution", "check_solvable", "optimum_of", "solve", "table_size"]
