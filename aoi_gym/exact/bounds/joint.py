"""The optimum of a few sources, from ever finer joint tables.

Each table's optimum is a lower bound, which rises as fewer ages are merged. The tables grow threefold, each starting
from the values of the one before, until one of these holds:

- The optimum has *settled*: the last step hardly raised it. It is then taken for the network's optimum.
- The usual work is spent, and the largest table would not settle either. What there is remains a bound.
- The largest table is done, or all the work that is allowed.

Work is counted, not timed, so that a network has the same bound on every machine.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds.joint_table import JointTable
from aoi_gym.exact.bounds.relaxation import PriceSearch, Progress
from aoi_gym.exact.bounds.subproblem import Chain

MAX_JOINT_STATES = 4_000_000
"""A table takes eight bytes a state, and as much again for each source while it is solved."""

MAX_JOINT_WORK = 25_000_000_000
"""The multiplications of all tables together. That is about fifteen seconds."""

USUAL_JOINT_WORK = 4_000_000_000
"""For two sources. N sources get this over (N − 1)², because the same work buys them much less."""

_MOST_SOURCES = 8  # more have under seven states each, which cannot beat the price bound
_SMALLEST = 1000  # joint states. A smaller table is no quicker
_GROWTH = 3  # from one table to the next. The error falls about as fast
_USUAL_TABLES = 8  # for the progress display
_USUAL_SWEEPS = 40  # of one table

_SETTLED = 3e-4  # the rise that may be still to come. With the tables' tolerance it is within the 0.05% that we state
_FASTEST_FALL = 0.25  # the next rise is expected to be between these shares of the last one
_SLOWEST_FALL = 0.8
_IN_REACH = 7e-4  # the rise expected of the largest table, up to which it is worth going on

_COARSEST = 2.0  # the rarity of the first chains. They keep a handful of values of each age
_FINEST = 1e-12
_RARITY_STEP = 1.2
_LEAST_REFINEMENT = 2.5  # a rise only counts between rarities this far apart, so that every source's chain has changed
_MOST_REFINEMENT = 30  # from one table to the next, for chains that hardly grow


class Joint(NamedTuple):
    """The table with the highest bound, and whether that has settled."""

    table: JointTable
    has_settled: bool


class _Step(NamedTuple):
    rarity: float
    size: int
    lower: float


def joint_optimum(search: PriceSearch, progress: Progress | None = None) -> Joint | None:
    """The best joint table of a network whose price has been found. None if no table that fits gives a bound."""
    network = search.subproblems.network
    if len(network) > _MOST_SOURCES:
        return None

    usual_work = USUAL_JOINT_WORK / (len(network) - 1) ** 2
    work = 0
    steps: list[_Step] = []
    table = None
    best = None
    for rarity, chains in _growing_chains(search):
        if progress:
            progress(len(steps), max(_USUAL_TABLES, len(steps) + 1))
        allowed = (MAX_JOINT_WORK if _is_in_reach(steps) else usual_work) - work
        if table and _USUAL_SWEEPS * table.sweep_work * _size_of(chains) / table.size > allowed:
            break
        table = JointTable(network, chains, table)
        table.iterate(allowed)
        work += table.work
        is_a_bound = all(chain.is_optimistic for chain in chains)
        if is_a_bound and (best is None or table.lower > best.lower):
            best = table
        if not table.has_converged:
            break
        steps.append(_Step(rarity, table.size, table.lower))
        has_stopped_rising = _still_to_come(steps) < _SETTLED and _rise(table.lower, search.best.value) < _SETTLED
        if has_stopped_rising and all(chain.shows_all_costs for chain in chains):
            return Joint(table, True)
    return Joint(best, False) if best else None


def _growing_chains(search: PriceSearch) -> Iterator[tuple[float, list[Chain]]]:
    """For each size of table, the finest chains that fit it, and their rarity."""
    rarity = _COARSEST
    chains = _chains_at(search, rarity)
    while chains and rarity > _FINEST:
        # The sizes are counted down from the largest, so that the last table makes full use of it.
        room = MAX_JOINT_STATES
        while room / _GROWTH >= max(_size_of(chains), _SMALLEST):
            room //= _GROWTH
        finest = rarity / _MOST_REFINEMENT
        finer = _chains_at(search, rarity / _RARITY_STEP)
        while finer and _size_of(finer) <= room and rarity > finest:
            rarity /= _RARITY_STEP
            chains = finer
            finer = _chains_at(search, rarity / _RARITY_STEP)
        yield rarity, chains
        rarity /= _RARITY_STEP
        chains = finer


def _chains_at(search: PriceSearch, rarity: float) -> list[Chain] | None:
    """None where they are too large. An error in a heavy source's ages counts for more, so it keeps rarer ones."""
    subproblems = search.subproblems
    chains = []
    for subproblem, solved, share in zip(subproblems.each, search.best.solved, subproblems.shares, strict=True):
        try:
            chains.append(subproblem.chain(solved, rarity / (share * len(subproblems.each))))
        except TooLargeError:
            return None
        if _size_of(chains) > MAX_JOINT_STATES:
            return None
    return chains


def _size_of(chains: list[Chain]) -> int:
    return math.prod(len(chain.states) for chain in chains)


def _is_in_reach(steps: list[_Step]) -> bool:
    """Whether the largest table may settle, if the rises go on falling as fast as the tables grow."""
    rises = _rises(steps)
    return bool(rises) and rises[0] * steps[-1].size / MAX_JOINT_STATES < _IN_REACH


def _still_to_come(steps: list[_Step]) -> float:
    """The sum of all further rises, if they fall geometrically as the last two did."""
    rises = _rises(steps)
    if len(rises) < 2:
        return math.inf
    last, earlier = rises[:2]
    ratio = min(max(last / earlier, _FASTEST_FALL), _SLOWEST_FALL) if earlier else _SLOWEST_FALL
    return last * ratio / (1 - ratio)


def _rises(steps: list[_Step]) -> list[float]:
    """The relative changes of the bound between clearly different rarities, the last one first."""
    apart: list[_Step] = []
    for step in reversed(steps):
        if not apart or step.rarity >= _LEAST_REFINEMENT * apart[-1].rarity:
            apart.append(step)
    return [abs(_rise(coarse.lower, fine.lower)) for fine, coarse in pairwise(apart)]


def _rise(before: float, after: float) -> float:
    if before == after:
        return 0.0
    return (after - before) / max(abs(before), abs(after))
