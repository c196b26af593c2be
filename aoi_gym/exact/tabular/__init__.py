"""The optimum and exact averages of any source, from a table of its states. docs/methods/custom.md has the method.

Start at solution.py or evaluation.py. Both build a table (table.py), solve it (iteration.py, markov.py) and raise its
caps until they no longer matter (truncation.py, excursions.py). What is too rare for that to see is searched for by
infinite.py, stops.py and traps.py.
"""

from aoi_gym.exact.tabular.evaluation import evaluate_custom
from aoi_gym.exact.tabular.iteration import Values, iterate
from aoi_gym.exact.tabular.limits import Limits, Progress
from aoi_gym.exact.tabular.moves import all_moves_of
from aoi_gym.exact.tabular.solution import CustomSolution, optimum_of, recall, solve_custom
from aoi_gym.exact.tabular.table import Explorer, Table
from aoi_gym.exact.tabular.truncation import TOLERANCE, settle

__all__ = [
    "TOLERANCE",
    "CustomSolution",
    "Explorer",
    "Limits",
    "Progress",
    "Table",
    "Values",
    "all_moves_of",
    "evaluate_custom",
    "iterate",
    "optimum_of",
    "recall",
    "settle",
    "solve_custom",
]
