"""Recognises an infinite optimum, which growing caps would chase for ever.

The optimum is infinite if no policy can keep an age below its cap, the cost grows without limit with that age, and at a
very large age no action lowers the next slot's expected cost. That covers a link that never delivers, a queue that
fills faster than it is served, and a cost such as 3**age on a link that fails half of the time.
"""

import random

import numpy as np

from aoi_gym.errors import NoOptimumError
from aoi_gym.exact.tabular.controlled import Controlled
from aoi_gym.exact.tabular.excursions import (
    HORIZON,
    HUGE_COST,
    LONG_WALK,
    at_cap,
    can_climb,
    grows_without_limit,
    ladder,
    shifted,
)
from aoi_gym.exact.tabular.limits import shown
from aoi_gym.exact.tabular.moves import State, expected_cost
from aoi_gym.exact.tabular.stops import find_stop
from aoi_gym.exact.tabular.table import Table
from aoi_gym.model import Source

TELLING_CAP = 30
"""Below it a rule may not have shown all that it can do, so nothing is called infinite."""

_WALK_SLOTS = 200  # at a very large age, so that the other fields take their various values
_MANY_STATES = 2000
_ROUNDING = 1e-13  # a cost that stays exactly level in the mean has an infinite average too


def check_finite(table: Table, field: str) -> None:
    """Raises a NoOptimumError if the cost of this age is out of every policy's control."""
    source = table.source
    column = source.fields.index(field)
    origins = at_cap(table, field)
    if not origins:
        return
    for state in origins:
        rungs = list(ladder(source, state, column, ratio=2))[-3:]
        if len(rungs) < 3 or not grows_without_limit([_least_cost(source, rung) for rung in rungs]):
            return
        if rungs[-1][column] < 2 * table.caps[field] or _can_lower_cost(source, rungs[-1], column, _WALK_SLOTS):
            return
    if _can_avoid_cap(table, field) or _can_lower_cost(source, rungs[-1], column, LONG_WALK):
        return
    shift = rungs[-1][column] - origins[-1][column]
    for state in at_cap(table, field, _MANY_STATES):  # a random walk may miss a state that takes care to reach
        if _can_lower_cost(source, shifted(source, state, column, shift), column, slots=1):
            return
    if can_climb(source, origins[-1], column):
        raise NoOptimumError(
            f"the optimum is infinite: no policy keeps {field!r} bounded, the cost grows with it, and in states such "
            f"as {shown(source, rungs[-1])} no action lowers the expected cost"
        )


def check_bounded_below(table: Table, field: str, action: int) -> None:
    """Raises a NoOptimumError if repeating this action lets the age grow for ever, and the cost fall without limit."""
    source = table.source
    certain = np.eye(len(source.actions))[action]
    repeating = Controlled(source, lambda states: np.tile(certain, (len(states), 1)))
    stop = find_stop(repeating, table, field, HORIZON, only_infinite=True)
    if stop and stop.infinity < 0:
        raise NoOptimumError(
            f"the optimum is minus infinite: with action {action} ({source.actions[action]!r}) in states such as "
            f"{shown(source, stop.state)}, {field!r} grows for ever and the cost falls with it; "
            "the rule must return a cost, which is minus the reward"
        )


def _least_cost(source: Source, state: State) -> float:
    return min(expected_cost(source.outcomes(state, action)) for action in range(len(source.actions)))


def _can_lower_cost(source: Source, state: State, column: int, slots: int) -> bool:
    """Looks along a random walk that keeps the age large."""
    generator = random.Random(0)
    large = state[column] / 2
    for _ in range(slots):
        now = _least_cost(source, state)
        onward = []
        for action in range(len(source.actions)):
            outcomes = source.outcomes(state, action)
            then = sum(outcome.chance * _least_cost(source, outcome.state) for outcome in outcomes)
            if then < now - _ROUNDING * abs(now):
                return True
            onward += [outcome.state for outcome in outcomes if outcome.state[column] > large]
        if not onward or now > HUGE_COST**4:
            break
        state = generator.choice(onward)
    return False


def _can_avoid_cap(table: Table, field: str) -> bool:
    """Strikes out each state whose actions all risk the cap, or a state that is struck out, until none is left."""
    risky = table.clipping[field] > 0
    struck = np.zeros(len(table), np.bool_)
    while not struck[0]:
        now_struck = np.asarray(risky.all(axis=1))
        if (now_struck == struck).all():
            return True
        struck = now_struck
        risky |= (table.transitions @ struck.astype(float)).reshape(risky.shape) > 0
    return False
