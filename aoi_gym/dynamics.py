"""The one-slot rule, written once as plain arithmetic that serves Python ints, arrays and numba."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.support import inlined

Ages = NDArray[np.int64]
START = (0, 1, 1)
KINDS_OF_LUCK = 16


class Action(IntEnum):
    """Who sends in a slot."""

    O_S = 0
    """The source broadcasts."""
    O_R = 1
    """The relay forwards."""
    O_N = 2
    """Nobody sends."""


O_S, O_R, O_N = map(int, Action)  # as plain ints, for kernels and hot loops


def advance(s: Any, r: Any, d: Any, action: Any, arrival: Any, sd_up: Any, sr_up: Any, rd_up: Any) -> tuple[Any, ...]:
    """One slot, given whether an update arrives and which links are up.

    Returns the new ages, then whether R and whether D received something fresher than it had.
    """
    relayed = (action == O_R) & rd_up & (r < d)
    direct = (action == O_S) & sd_up & (s < d)
    overheard = (action == O_S) & sr_up & (s < r)
    return (
        (s + 1) * (1 - arrival),
        r + 1 - overheard * (r - s),
        d + 1 - direct * (d - s) - relayed * (d - r),
        overheard,
        direct | relayed,
    )


compiled_advance = inlined(advance)


@inlined
def pack_luck(arrival: Any, sd_up: Any, sr_up: Any, rd_up: Any) -> Any:
    """A slot's *luck*: all that chance decides in it, as four bits."""
    return arrival + 2 * sd_up + 4 * sr_up + 8 * rd_up


@inlined
def advance_by_luck(s: Any, r: Any, d: Any, action: Any, luck: Any) -> tuple[Any, ...]:
    return compiled_advance(s, r, d, action, has_arrival(luck), luck & 2 > 0, luck & 4 > 0, luck & 8 > 0)


@inlined
def has_arrival(luck: Any) -> Any:
    return luck & 1 > 0


def action_masks(ages: ArrayLike, transmit_cost: ArrayLike = 0.0) -> NDArray[np.bool_]:
    """The useful actions for ages of shape (..., 3), in the same shape.

    A node may send when it has something fresher than D. Waiting is useful when nobody has, or when sending costs.
    """
    ages = np.asarray(ages)
    s, r, d = ages[..., 0], ages[..., 1], ages[..., 2]
    return np.stack([s < d, r < d, (s >= d) | (np.asarray(transmit_cost) > 0)], axis=-1)
