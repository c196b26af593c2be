"""The layout of a system in which every source is a relay, in a form that compiled loops can use.

Each source then has three ages and two transmissions. So action 2i is O_S of source i, 2i + 1 is its O_R, and 2N is
silence. `Layout` says the same for any sources, and a test holds the two together.
"""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model.layout import Floats
from aoi_gym.model.relay import O_N, PARAMETERS, Ages
from aoi_gym.model.system import Source
from aoi_gym.support import inlined

AGES_PER_SOURCE = 3
TRANSMISSIONS_PER_SOURCE = 2


class RelayParameters(NamedTuple):
    """Each parameter as an array, with a value for each source."""

    p: Floats
    p_sd: Floats
    p_sr: Floats
    p_rd: Floats
    transmit_cost: Floats


def parameters_of(relays: Sequence[Source]) -> RelayParameters:
    rows = np.array(list(map(attrgetter(*PARAMETERS), relays))).reshape(len(relays), len(PARAMETERS))
    return RelayParameters(*rows.T.copy())


def by_source(ages: ArrayLike) -> NDArray[Any]:
    """Ages of shape (..., 3N) as (..., N, 3)."""
    ages = np.asarray(ages)
    return ages.reshape(*ages.shape[:-1], ages.shape[-1] // AGES_PER_SOURCE, AGES_PER_SOURCE)


def destination_ages(ages: ArrayLike) -> NDArray[Any]:
    """Each source's d, as (..., N)."""
    return by_source(ages)[..., -1]


@inlined
def ages_of(row: Ages, source: int) -> tuple[int, int, int]:
    """One source's (s, r, d) in a flat row of ages."""
    first = AGES_PER_SOURCE * source
    return row[first], row[first + 1], row[first + 2]


@inlined
def set_ages(row: Ages, source: int, s: int, r: int, d: int) -> None:
    first = AGES_PER_SOURCE * source
    row[first], row[first + 1], row[first + 2] = s, r, d


@inlined
def transmission(source: Any, route: Any) -> Any:
    """The action in which `source` sends, by the route O_S or O_R."""
    return TRANSMISSIONS_PER_SOURCE * source + route


@inlined
def silence(sources: int) -> int:
    """The action in which none of so many sources sends."""
    return TRANSMISSIONS_PER_SOURCE * sources


@inlined
def sender_of(action: Any) -> Any:
    """The source that sends, or N for silence."""
    return action >> 1


@inlined
def route_of(action: Any) -> Any:
    """O_S or O_R, for an action that is not silence."""
    return action & 1


@inlined
def own_action(action: int, source: int) -> int:
    """What the action on one channel means to one source."""
    return route_of(action) if sender_of(action) == source else O_N
