"""A relay on a coarse grid of ages, whose optimum in any network is never above the true one.

Fix how a policy answers each history of arrivals and losses. Every later d is then a minimum of present ages, plus a
number of slots, so the total cost is a concave function of the present ages. The optimal cost is the least of these
functions, and therefore concave too. By Jensen's inequality it can only fall if an age between two grid points is moved
to one of them at random, with chances that keep its mean. Past the last point an age is rounded down, which cannot
raise the cost either. So any grid gives a lower bound, and it only needs to be fine where the ages usually are.

The grid is laid over three *coordinates*, chosen so that a slot seldom moves more than one of them:

1. s.
2. r − s, or `NOTHING` where R has nothing new.
3. The *lag*: d − r, or d − s where R has nothing new.

It is a tree. Each point of one coordinate has a grid of its own for the next, and a rare point has a coarse one.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds.subproblem import Chain, Spread
from aoi_gym.exact.bounds.window import NOTHING, relaying_helps
from aoi_gym.exact.solve.truncation import speed, tail
from aoi_gym.model import (
    O_N,
    O_R,
    O_S,
    REALISATIONS,
    Actions,
    Ages,
    Floats,
    RelaySystem,
    advance_packed,
    ages_of,
    pack_realisation,
)
from aoi_gym.support import compiled, inlined

# These shape the grid. They were fitted to give the highest bound for a table's size, on networks of two and three.
_STEP_POWER = 0.85  # a step is (rarity / the chance of its first age) to this power, and at least 1
_LAST_STEP = 2  # a grid ends with a step of so many times its length. The values are nearly straight lines by then
_BRANCHING = 3  # a point of the first two coordinates brings a whole grid with it, so it must be so much more likely
_TAIL_POWER = 16  # tails fall by this power and not exponentially, so that one which is misjudged still gets points
_FLAT_SHARE = 0.3  # lags up to this share of the source's average age count as equally likely
_WAITING_SHARE = 0.1  # waiting for other sources lengthens the lag's tail by this share of that age
_ARRIVAL_SHARE = 0.3  # the tail of r − s is longer by this share of the wait for an arrival

_MOST_CORNERS = 8  # two neighbours in each of the three coordinates
_MOST_OUTCOMES = 8  # of a broadcast: the arrival, and whether R and D hear it

Points = NDArray[np.int64]


class Tree(NamedTuple):
    """The grid. The children of node n are the nodes from `children[n]` up to `children[n + 1]`.

    Attributes:
        points: Each node's value of its coordinate. Node 0 is the root, and the nodes follow level by level.
        children: As above.
        first_leaf: The leaves are the chain's states, in order.
        uses_relay: If not, R always counts as having nothing new.
    """

    points: Points
    children: Points
    first_leaf: int
    uses_relay: bool


class Law(NamedTuple):
    """Roughly how a coordinate is distributed: evenly up to `flat`, and then with a tail of the length `scale`."""

    flat: float
    scale: float

    def density(self, x: float) -> float:
        return self._fall(x) ** -_TAIL_POWER / (self.flat + self.scale + 0.5)

    def beyond(self, x: float) -> float:
        """The chance of a value above x."""
        in_tail = self.scale * self._fall(x) ** (1 - _TAIL_POWER)
        return (max(self.flat - x, 0) + in_tail) / (self.flat + self.scale)

    def _fall(self, x: float) -> float:
        return 1 + max(x - self.flat, 0) / (_TAIL_POWER * self.scale)


class RelayChain(Chain):
    """A relay on a grid that has every age whose chance is above `rarity`, and ever fewer of the rarer ones.

    `usual_age` is roughly its average age in the network.
    """

    def __init__(self, source: RelaySystem, usual_age: float, rarity: float) -> None:
        self._source = source
        self.actions = (O_S, O_R, O_N) if relaying_helps(source) else (O_S, O_N)
        self._realisation_chances = _realisation_chances(source)

        arrival_wait = 1 / source.p - 1
        flat = _FLAT_SHARE * max(usual_age - arrival_wait, 0)
        lag_law = Law(flat, tail(speed(source), 1, 0.9) + _WAITING_SHARE * usual_age)

        source_ages = []
        relay_ages: list[list[int]] = []
        lags = []
        states = []
        for s, s_chance in _source_points(source, rarity):
            source_ages.append(s)
            relay_ages.append([])
            for extra_age, chance in _relay_points(source, s, rarity / s_chance):
                relay_ages[-1].append(extra_age)
                first_lag = 0 if extra_age == NOTHING and s > 0 else 1
                lags.append([lag for lag, _ in _points(lag_law, rarity / (s_chance * chance), first_lag)])
                states += [_ages_at(s, extra_age, lag) for lag in lags[-1]]
        self.states = np.array(states)

        grids = [source_ages, *relay_ages, *lags]
        points = np.concatenate([[0], *grids])
        children = np.cumsum([1, *map(len, grids)])
        self._tree = Tree(points, children, len(grids), relaying_helps(source))

    def spread(self, states: Ages) -> Spread:
        return Spread(*_spread(self._tree, np.ascontiguousarray(states)))

    def step(self, states: Ages, actions: Actions) -> tuple[Floats, Spread]:
        states = np.ascontiguousarray(states)
        actions = np.ascontiguousarray(actions)
        next_ages, starts, rows, chances = _step(self._tree, self._realisation_chances, states, actions)
        return next_ages + self._source.transmit_cost * (actions != O_N), Spread(starts, rows, chances)


@lru_cache(maxsize=16)
def _realisation_chances(source: RelaySystem) -> Floats:
    """For each action, the chance of each realisation. Links that the action does not use count as down."""
    links = {O_S: (source.p_sd, source.p_sr, 0), O_R: (0, 0, source.p_rd), O_N: (0, 0, 0)}
    chances = np.zeros((len(links), REALISATIONS))
    for action, (p_sd, p_sr, p_rd) in links.items():
        for events in itertools.product((0, 1), repeat=4):
            factors = np.where(events, (source.p, p_sd, p_sr, p_rd), (1 - source.p, 1 - p_sd, 1 - p_sr, 1 - p_rd))
            chances[action, pack_realisation(*events)] = factors.prod()
    return chances


def _source_points(source: RelaySystem, rarity: float) -> list[tuple[int, float]]:
    """The grid of s. It has 0 and 1 as points, because some states with s = 0 do not exist."""
    if source.p == 1:
        return [(0, 1.0)]
    stale = 1 - source.p
    later = _points(Law(0, tail(source.p, 1, 0.999)), _BRANCHING * rarity / stale, 1)
    return [(0, source.p)] + [(s, stale * chance) for s, chance in later]


def _relay_points(source: RelaySystem, s: int, rarity: float) -> list[tuple[int, float]]:
    """The grid of r − s. R has nothing new about half of the time."""
    if not relaying_helps(source):
        return [(NOTHING, 1.0)]
    law = Law(0, tail(source.p_rd, 1, 0.9) + _ARRIVAL_SHARE * (1 / source.p - 1))
    return [(NOTHING, 0.5), *_points(law, _BRANCHING * rarity, 0 if s > 0 else 1)]


def _points(law: Law, rarity: float, first: int) -> Iterator[tuple[int, float]]:
    """A coordinate's grid from `first` on. Each point comes with the chance of the values that are nearest to it."""
    x = 0
    left = 1.0
    while True:
        last_step = math.ceil(_LAST_STEP * max(x + law.flat + law.scale, 1))
        step = min(max(round((rarity / law.density(x)) ** _STEP_POWER), 1), last_step)
        beyond = law.beyond(x + (step + 1) / 2)
        yield first + x, left - beyond
        x += step
        left = beyond
        if step == last_step:
            yield first + x, left
            return


def _ages_at(s: int, extra_age: int, lag: int) -> tuple[int, int, int]:
    if extra_age == NOTHING:
        return s, s + lag, s + lag
    return s, s + extra_age, s + extra_age + lag


@compiled
def _spread(tree: Tree, ages: Ages) -> tuple[Points, Points, Floats]:
    starts = np.zeros(len(ages) + 1, np.int64)
    rows = np.empty(len(ages) * _MOST_CORNERS, np.int64)
    chances = np.empty(len(rows))
    for i in range(len(ages)):
        s, r, d = ages_of(ages[i], 0)
        starts[i + 1] = _add_corners(tree, s, r, d, 1.0, rows, chances, starts[i], starts[i])
    return starts, rows[: starts[-1]], chances[: starts[-1]]


@compiled
def _step(
    tree: Tree, realisation_chances: Floats, ages: Ages, actions: Actions
) -> tuple[Floats, Points, Points, Floats]:
    """The expected next d of each state, and the `Spread` of the next states."""
    next_ages = np.zeros(len(ages))
    starts = np.zeros(len(ages) + 1, np.int64)
    rows = np.empty(len(ages) * _MOST_OUTCOMES * _MOST_CORNERS, np.int64)
    chances = np.empty(len(rows))
    for i in range(len(ages)):
        s, r, d = ages_of(ages[i], 0)
        end = starts[i]
        for realisation in range(realisation_chances.shape[1]):
            chance = realisation_chances[actions[i], realisation]
            if chance > 0:
                next_s, next_r, next_d, _, _ = advance_packed(s, r, d, actions[i], realisation)
                next_ages[i] += chance * next_d
                end = _add_corners(tree, next_s, next_r, next_d, chance, rows, chances, starts[i], end)
        starts[i + 1] = end
    return next_ages, starts, rows[: starts[-1]], chances[: starts[-1]]


@inlined
def _add_corners(
    tree: Tree, s: int, r: int, d: int, chance: float, rows: Points, chances: Floats, start: int, end: int
) -> int:
    """Shares a chance among the grid points around (s, r, d), in the list from `start` to `end`. Returns its end."""
    loaded = tree.uses_relay and r < d
    extra_age = r - s if loaded else NOTHING
    lag = d - r if loaded else d - s
    for s_node, s_share in _neighbours(tree, 0, s):
        if s_share == 0:
            continue
        for r_node, r_share in _neighbours(tree, s_node, extra_age):
            if r_share == 0:
                continue
            for leaf, lag_share in _neighbours(tree, r_node, lag):
                if lag_share > 0:
                    share = chance * s_share * r_share * lag_share
                    end = _add(leaf - tree.first_leaf, share, rows, chances, start, end)
    return end


@inlined
def _neighbours(tree: Tree, parent: int, x: int) -> tuple[tuple[int, float], tuple[int, float]]:
    """The children of a node on both sides of x, each with its share."""
    low = tree.children[parent]
    high = tree.children[parent + 1] - 1
    x = min(max(x, tree.points[low]), tree.points[high])
    while high - low > 1:
        middle = (low + high) // 2
        if tree.points[middle] <= x:
            low = middle
        else:
            high = middle
    upper_share = (x - tree.points[low]) / max(tree.points[high] - tree.points[low], 1)
    return (low, 1 - upper_share), (high, upper_share)


@inlined
def _add(row: int, chance: float, rows: Points, chances: Floats, start: int, end: int) -> int:
    for k in range(start, end):
        if rows[k] == row:
            chances[k] += chance
            return end
    rows[end] = row
    chances[end] = chance
    return end + 1
