"""The relay's optimum, with bounds that hold for the uncapped system, and each action's regret.

Start at solver.py. It picks caps on the ages (truncation.py) and solves two finite models (bellman.py), one that cannot
cost more than the real system and one that cannot cost less. docs/methods/relay.md has the proof.
"""

from aoi_gym.exact.solve.solver import Solution, check_solvable, optimum_of, solve
from aoi_gym.exact.solve.truncation import table_size

__all__ = ["Solution", "check_solvable", "optimum_of", "solve", "table_size"]
