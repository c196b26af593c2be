"""The actions that a learner may take: the useful ones, narrowed so that it can never stop delivering."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aoi_gym import Action, action_masks

STARVED = 2000
"""Once D lags S by more than this, the two routes take turns, in case the learner favours a dead link."""


@dataclass(frozen=True)
class Masks:
    transmit_cost: float
    patience: int

    def __call__(self, ages: NDArray) -> NDArray[np.bool_]:
        allowed = action_masks(ages, self.transmit_cost)
        lag = ages[:, 2] - ages[:, 0]
        allowed[:, Action.O_N] &= lag <= self.patience
        if (starved := lag > STARVED).any():
            forwards = allowed[starved, Action.O_R] & (ages[starved, 2] % 2 == 0)
            allowed[starved] = np.eye(3, dtype=np.bool_)[forwards.astype(np.intp)]
        return allowed


def any_allowed(allowed: NDArray[np.bool_], noise: NDArray[np.float64]) -> NDArray[np.int64]:
    """An allowed action for each row, uniformly, given as many uniform numbers as there are flags."""
    return np.argmax((1 + noise) * allowed, axis=1)
