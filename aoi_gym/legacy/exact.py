"""The results of `solve` and `evaluate`, for old pickles."""

from aoi_gym.exact.evaluate import Evaluation
from aoi_gym.exact.solve import solver
from aoi_gym.exact.solve.budget import MixedPolicy
from aoi_gym.exact.solve.iteration import Gain
from aoi_gym.exact.solve.solver import TablePolicy
from aoi_gym.exact.solve.solver import never_send as _never_send
from aoi_gym.exact.solve.truncation import Caps

__all__ = ["Caps", "Evaluation", "Gain", "Lines", "MixedPolicy", "Regrets", "Solution", "TablePolicy", "_never_send"]


class Solution:
    """Becomes today's `Solution`, without its cached regrets. Those are worked out again when they are asked for."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).pop("_regrets", None)
        self.__class__ = solver.Solution  # type: ignore[assignment]


class Regrets:
    """The cached regrets, which are dropped."""


class Lines:
    """A part of the cached regrets."""

    def __new__(cls, *fields: object) -> "Lines":
        return super().__new__(cls)
