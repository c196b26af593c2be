"""What a policy sees, and what it chooses from."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from aoi_gym.model import START

MAX_CAP = 2**24  # float32 holds every age up to here


def observation_space(sources: int = 1, cap: int | None = None) -> spaces.Space[Any]:
    if cap is not None:
        return marked(spaces.Box(0, cap, (3 * sources,), np.float32))
    # A Box needs finite bounds. No run reaches this one: it lies 285 years away at a million slots a second.
    return spaces.Box(np.array(START * sources, np.float32), np.full(3 * sources, 2.0**53, np.float32))


def action_space(sources: int = 1) -> spaces.Discrete:
    return spaces.Discrete(2 * sources + 1)


def marked(space: spaces.Space[Any]) -> spaces.Space[Any]:
    """For a space that a foreign wrapper could make too. The mark is saved with a model, and tells them apart."""
    space.made_by_aoi_gym = True  # type: ignore[attr-defined]
    return space


def is_marked(space: spaces.Space[Any]) -> bool:
    return hasattr(space, "made_by_aoi_gym")


def are_ages(values: NDArray[Any]) -> NDArray[np.bool_]:
    """For each three numbers in turn, whether they are a state (s, r, d) that a source can be in."""
    rows = values.reshape(-1, 3)
    return ((rows >= START) & (rows == np.floor(rows)) & (rows[:, :1] <= rows)).all(axis=1)
