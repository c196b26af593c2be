"""The one-slot rule, written once as plain arithmetic that serves Python ints, arrays and numba."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ages = NDArray[np.int64]
START = (0, 1, 1)


class Action(IntEnum):
    """Who sends in a slot."""

    O_S = 0
    """The source broadcasts."""
    O_R = 1
    """The relay forwards."""
    O_N = 2
    """Nobody sends."""


def advance(s: Any, r: Any, d: Any, action: Any, arrival: Any, sd_up: Any, sr_up: Any, rd_up: Any) -> tuple[Any, ...]:
    """One slot, given whether an update arrives and which links are up.

    Returns the new ages, then whether R and whether D received something fresher than it had.
    """
    relayed = (action == 1) & rd_up & (r < d)
    direct = (action == 0) & sd_up & (s < d)
    overheard = (action == 0) & sr_up & (s < r)
    return (
        (s + 1) * (1 - arrival),
        r + 1 - overheard * (r - s),
        d + 1 - direct * (d - s) - relayed * (d - r),
        overheard,
        direct | relayed,
    )


def action_masks(ages: ArrayLike, transmit_cost: ArrayLike = 0.0) -> NDArray[np.bool_]:
    """The useful actions for ages of shape (..., 3), in the same shape.

    A node may send when it has something fresher than D. Waiting is useful when nobody has, or when sending costs.
    """
    ages = np.asarray(ages)
    s, r, d = ages[..., 0], ages[..., 1], ages[..., 2]
    return np.stack([s < d, r < d, (s >= d) | (np.asarray(transmit_cost) > 0)], axis=-1)
