"""The Whittle indices of relays at any ages, in small tables that a compiled loop reads.

A relay's state is taken as three numbers, each of which can be anything from 0 up: s, how far R lags S, and how far D
lags R. A relay with nothing new counts as r = d. The index is found on a *lattice* of these, which has every small
number and ever fewer large ones, and is interpolated in between.

What is interpolated is the index for each slot of the lag d − s. On a direct link with p = 1 that is the straight line
q·d/2 + 1 − q/2. On any relay it comes to rise at q/2 a slot, which is how it goes on past the lattice.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_agents.schedulers.network_agent import NO_TIE, clear_ranking, rank
from aoi_agents.schedulers.whittle.ladder import Rung, UsualPrices, indices_of, read
from aoi_gym.exact.bounds import deliveries_per_transmission, relaying_helps
from aoi_gym.model import O_S, Actions, Ages, Floats, RelaySystem, Source, ages_of, silence, transmission
from aoi_gym.sampling import Realisations, advance_relays
from aoi_gym.support import compiled, inlined

_GROWTH = 1.2  # from one point of an axis to the next, once that is more than 1
_POINTS = 200  # which reach 10^16
_ARRIVAL_FOLDS = 5  # s has points until its chance has fallen to e⁻⁵. An older update counts by its lag alone
_LISTED = 2**14  # the numbers whose place on an axis is listed, which is several times quicker than a search


def _spaced_points() -> NDArray[np.int64]:
    points = [0]
    while len(points) < _POINTS:
        points.append(max(points[-1] + 1, round(_GROWTH * points[-1])))
    return np.array(points)


_AXIS = _spaced_points()
_PLACES = np.interp(np.arange(_LISTED), _AXIS, np.arange(_POINTS))

_RECORD = np.dtype(
    [
        ("weight", np.float64),
        ("transmit_cost", np.float64),
        ("q", np.float64),
        ("first", np.int64),  # where its lattice begins in the tables
        ("s_points", np.int64),
        ("r_points", np.int64),
        ("d_points", np.int64),
    ]
)


class Lattice(NamedTuple):
    """One relay's index for each slot of lag, and its route, by s, r − s and d − r."""

    slopes: NDArray[np.float32]
    routes: NDArray[np.int8]
    q: float
    is_indexable: bool


class IndexTables(NamedTuple):
    """A record for each relay, and the lattices one after the other. Equal relays share theirs."""

    sources: NDArray[np.void]
    slopes: NDArray[np.float32]
    routes: NDArray[np.int8]


def has_closed_form(relay: RelaySystem) -> bool:
    """Whether it is a direct link with a fresh update in every slot."""
    return relay.p == 1 and not relaying_helps(relay)


def closed_form_lattice(relay: RelaySystem) -> Lattice:
    """The index q·d·(d + (2 − q)/q)/2. The straight line needs one point, from which it goes on at q/2 a slot."""
    q = relay.p_sd
    one_point = (1, 1, 1)
    return Lattice(np.full(one_point, 1 - q / 2, np.float32), np.full(one_point, O_S, np.int8), q, is_indexable=True)


def lattice_of(relay: RelaySystem, ladder: list[Rung], usual: UsualPrices) -> Lattice:
    """The lattice reaches the mean age at the ladder's top. The ladder is emptied, which frees its large tables."""
    lags = _axis_to(ladder[-1].solved.lower)
    oldest_s = 0 if relay.p == 1 else _ARRIVAL_FOLDS / -math.log1p(-relay.p)
    s, r_lag, d_lag = np.meshgrid(_axis_to(oldest_s), lags, lags if relaying_helps(relay) else [0], indexing="ij")
    states = np.stack([s, s + r_lag, s + r_lag + d_lag], axis=-1).reshape(-1, 3)

    def rungs() -> Iterator[Rung]:
        while ladder:
            yield ladder.pop(0)

    index, routes, is_indexable = indices_of(read(rungs(), states), usual)
    slopes = index.reshape(s.shape) / np.maximum(r_lag + d_lag, 1)
    q = deliveries_per_transmission(relay)
    return Lattice(slopes.astype(np.float32), routes.reshape(s.shape).astype(np.int8), q, is_indexable)


def _axis_to(end: float) -> NDArray[np.int64]:
    return _AXIS[: np.searchsorted(_AXIS, end) + 1]


def tabulate(lattices: dict[Source, Lattice], weighted_relays: Sequence[tuple[Source, float]]) -> IndexTables:
    """The tables of these relays, each with its weight."""
    first_cells = {}
    cell_count = 0
    for relay, lattice in lattices.items():
        first_cells[relay] = cell_count
        cell_count += lattice.slopes.size

    slopes = np.empty(cell_count, np.float32)
    routes = np.empty(cell_count, np.int8)
    for relay, lattice in lattices.items():
        cells = slice(first_cells[relay], first_cells[relay] + lattice.slopes.size)
        slopes[cells] = lattice.slopes.ravel()
        routes[cells] = lattice.routes.ravel()

    records = [
        (weight, relay.transmit_cost, lattices[relay].q, first_cells[relay], *lattices[relay].slopes.shape)
        for relay, weight in weighted_relays
    ]
    return IndexTables(np.array(records, _RECORD), slopes, routes)


@compiled
def play(tables: IndexTables, ages: Ages, realisations: Realisations, actions: Actions) -> None:
    """The `CompiledLoop` of a network of relays."""
    sources, slopes, routes = tables
    best = np.empty(actions.shape[1])
    for slot in range(len(actions)):
        row = ages[slot]
        chosen = actions[slot]
        clear_ranking(best, chosen, 0.0, silence(len(sources)))
        for i in range(len(sources)):
            s, r, d = ages_of(row, i)
            index, route = _index(sources[i], slopes, routes, s, r, d)
            if index > best[-1]:
                rank(best, chosen, index, transmission(i, route), NO_TIE)
        if len(realisations):
            advance_relays(row, chosen, realisations[slot], ages[slot + 1])


@compiled
def look_up(tables: IndexTables, ages: Ages) -> tuple[Floats, Actions]:
    """For (n, 3N) ages, each relay's weighted index and its route, as (n, N)."""
    sources, slopes, routes = tables
    indices = np.empty((len(ages), len(sources)))
    own_actions = np.empty(indices.shape, np.int64)
    for row in range(len(ages)):
        for i in range(len(sources)):
            s, r, d = ages_of(ages[row], i)
            indices[row, i], own_actions[row, i] = _index(sources[i], slopes, routes, s, r, d)
    return indices, own_actions


@inlined
def _index(
    source: np.void, slopes: NDArray[np.float32], routes: NDArray[np.int8], s: int, r: int, d: int
) -> tuple[float, int]:
    """One relay's weighted index, and its route."""
    if s >= d:
        return 0.0, O_S
    r = max(min(r, d), s) if source["d_points"] > 1 else d
    s_place, _ = _place(max(s, 0), source["s_points"])
    r_place, r_excess = _place(r - s, source["r_points"])
    d_place, d_excess = _place(d - r, source["d_points"])

    slope = source["q"] / 2 * (r_excess + d_excess)
    for i in range(int(s_place), math.ceil(s_place) + 1):
        for j in range(int(r_place), math.ceil(r_place) + 1):
            for k in range(int(d_place), math.ceil(d_place) + 1):
                nearness = (1 - abs(i - s_place)) * (1 - abs(j - r_place)) * (1 - abs(k - d_place))
                slope += nearness * slopes[_cell(source, i, j, k)]
    index = max(slope * (d - s) - source["transmit_cost"], 0.0)
    route = routes[_cell(source, int(s_place + 0.5), int(r_place + 0.5), int(d_place + 0.5))]
    return source["weight"] * index, route


@inlined
def _place(number: int, points: int) -> tuple[float, int]:
    """Where a number lies on an axis of so many points, as a fraction, and how far it is past the last."""
    last = _AXIS[points - 1]
    if number >= last:
        return points - 1.0, number - last
    if number < _LISTED:
        return _PLACES[number], 0
    point = points - 1
    while _AXIS[point] > number:
        point -= 1
    return point + (number - _AXIS[point]) / (_AXIS[point + 1] - _AXIS[point]), 0


@inlined
def _cell(source: np.void, i: int, j: int, k: int) -> int:
    return source["first"] + (i * source["r_points"] + j) * source["d_points"] + k
