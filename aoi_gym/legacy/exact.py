"""The results of `solve` and `evaluate`, for old pickles."""

from aoi_gym.exact.evaluate.evaluation import Evaluation
from aoi_gym.exact.solve.budget import MixedPolicy
from aoi_gym.exact.solve.far import Lines
from aoi_gym.exact.solve.iteration import Gain
from aoi_gym.exact.solve.regret import Regrets
from aoi_gym.exact.solve.solver import Solution, TablePolicy, _never_send
from aoi_gym.exact.solve.truncation import Caps

__all__ = ["Caps", "Evaluation", "Gain", "Lines", "MixedPolicy", "Regrets", "Solution", "TablePolicy", "_never_send"]
