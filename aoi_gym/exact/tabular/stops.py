"""Looks for very large ages from which a policy never comes back.

A policy that gives up once an age is large will get there in the end, however rarely, so no table of likely states can
vouch for it. The search raises an age to the horizon, and follows paths on which it stays high. The policy has
*stopped* on a path if no slot of it can be expected to lower that age. Like the relay's, this is a search and no proof.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from aoi_gym.exact.tabular.controlled import Controlled
from aoi_gym.exact.tabular.excursions import (
    HUGE_COST,
    LONG_WALK,
    at_cap,
    can_climb,
    grows_without_limit,
    ladder,
    next_while_high,
    shifted,
)
from aoi_gym.exact.tabular.moves import State, expected_cost
from aoi_gym.exact.tabular.table import Table
from aoi_gym.model import States

_SHORT_WALK = 60  # slots of every path; only a path that is suspect in the second half of them goes on
_ROUNDING = 1e-9  # of the expected change of an age


class Stop(NamedTuple):
    field: str
    """The age that grows for ever."""
    state: State
    infinity: float
    """inf if the cost grows without limit with that age, −inf if it falls so, and else 0."""
    transmit_rate: float
    """After the stop."""


def find_stop(source: Controlled, table: Table, field: str, horizon: int, *, only_infinite: bool) -> Stop | None:
    """A stop that can be reached from the table's cap on this age."""
    column = source.fields.index(field)
    tops = {}
    for origin in at_cap(table, field):
        rungs = list(ladder(source, origin, column, ratio=2, horizon=horizon))
        if rungs and (2 * rungs[-1][column] > horizon or _is_huge(source, rungs[-1])):
            tops[rungs[-1]] = origin
    for top, path in zip(tops, _short_walks(source, list(tops), column), strict=True):
        if not path or (only_infinite and not _infinity(source, path, column)):
            continue
        path = _long_walk(source, path, column)
        if not path:
            continue
        infinity = _infinity(source, path, column)
        if only_infinite and not infinity:
            return None  # an age that costs nothing, such as a clock; each further path would take as long to say so
        if can_climb(source, tops[top], column):
            silent = np.mean([source.probabilities(state)[-1] for state in path])
            return Stop(field, path[0], infinity, 1 - float(silent))
    return None


def _short_walks(source: Controlled, starts: list[State], column: int) -> list[list[State]]:
    """For each start, the last slots of its path if none of them lowers the age, and else an empty list."""
    generator = random.Random(0)
    paths = [[start] for start in starts]
    for _ in range(_SHORT_WALK):
        going = [path for path in paths if path and not _is_overflowing(source, path[-1])]
        for path in going:
            if after := next_while_high(source.outcomes(path[-1], 0), path[0][column] / 2, column, generator):
                path.append(after)
            else:
                path.clear()
        source.ask_ahead([path[-1] for path in going if path])
    halves = [path[len(path) // 2 :] for path in paths]
    return [[] if any(_lowers(source, state, column) for state in half) else half for half in halves]


def _long_walk(source: Controlled, path: list[State], column: int) -> list[State]:
    """The path continued, or an empty list as soon as a slot lowers the age."""
    generator = random.Random(0)
    path = list(path)
    while len(path) < LONG_WALK and not _is_overflowing(source, path[-1]):
        after = next_while_high(source.outcomes(path[-1], 0), path[0][column] / 2, column, generator)
        if after is None or _lowers(source, after, column):
            return []
        path.append(after)
    return path if _is_steady(source, np.array(path), column) else []


def _is_steady(source: Controlled, path: States, column: int) -> bool:
    """False while the policy may be waiting for something slow: a battery that fills, or another queue that drains."""
    if path[-1, column] <= path[0, column]:
        return False
    for field, values in zip(source.fields, path.T, strict=True):
        if field in source.ages:
            is_moving = path[0, column] / 2 < values[-1] < values[0]
        else:
            is_moving = np.ptp(values) > np.ptp(values[: len(values) // 2 + 1])
        if is_moving:
            return False
    return True


def _lowers(source: Controlled, state: State, column: int) -> bool:
    """Whether the slot can reset the age, with however small a chance, or lowers it on average as a queue's service."""
    age = state[column]
    outcomes = source.outcomes(state, 0)
    if any(outcome.state[column] < age / 2 for outcome in outcomes):
        return True
    return sum(outcome.chance * (outcome.state[column] - age) for outcome in outcomes) < -_ROUNDING


def _infinity(source: Controlled, path: list[State], column: int) -> float:
    """Where the cost goes with the age alone, in one of the path's last states. The action is held fixed."""
    for state in path[-_SHORT_WALK:][::-1]:
        cost = expected_cost(source.outcomes(state, 0))
        if abs(cost) > HUGE_COST:
            return math.copysign(math.inf, cost)
        action = int(np.argmax(source.probabilities(state)))
        doubled = [shifted(source, state, column, times * state[column]) for times in (0, 1, 3)]
        costs = [expected_cost(source.plain.outcomes(each, action)) for each in doubled]
        for sign in (1, -1):
            if grows_without_limit([sign * each for each in costs]):
                return sign * math.inf
    return 0.0


def _is_huge(source: Controlled, state: State) -> bool:
    return any(abs(outcome.cost) > HUGE_COST for outcome in source.outcomes(state, 0))


def _is_overflowing(source: Controlled, state: State) -> bool:
    return any(abs(outcome.cost) > HUGE_COST**4 for outcome in source.outcomes(state, 0))
