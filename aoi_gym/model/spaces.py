"""The limits of an observation, and a mark that tells our spaces from look-alikes."""

from typing import Any, TypeVar

from gymnasium import spaces

UNBOUNDED = 2.0**53
"""A Box needs finite bounds. No age reaches this one: it lies 285 years away at a million slots a second."""

MAX_CAP = 2**24
"""The highest `observation_cap`. A float32 holds every whole number up to here."""

AnySpace = TypeVar("AnySpace", bound=spaces.Space[Any])


def marked(space: AnySpace) -> AnySpace:
    """For a space that a foreign wrapper could make too. The mark is saved with a model, and tells them apart."""
    space.made_by_aoi_gym = True  # type: ignore[attr-defined]
    return space


def is_marked(space: spaces.Space[Any]) -> bool:
    return hasattr(space, "made_by_aoi_gym")
