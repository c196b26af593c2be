"""What happens beyond the states that a table holds.

An *excursion* is the time from leaving those states until coming back. A few sample paths are followed by the uncapped
rule and kept outside, each weighted by the chance of staying there. After some slots the weights fall at a steady rate.
The paths are then continued by a *ladder*: ever larger ages, with that rate extrapolated.
"""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.tabular.moves import State, as_tuples
from aoi_gym.exact.tabular.table import Table
from aoi_gym.model import Flags, Floats, Outcome, Source, States

Probabilities = Callable[[States], Floats]
"""A policy, from n whole states to (n, actions) probabilities."""

HORIZON = 10**7
"""The age up to which a ladder climbs. It is below 2**24, so that a float32 observation still holds every age."""

HUGE_COST = 1e50
"""A cost that grows exponentially is followed up to here, well short of an overflow."""

LONG_WALK = 5000
"""The slots for which an age is followed one by one before it is said to grow for ever."""

PATHS = 16
_LADDERS = 2  # the heaviest paths, which get a ladder
_RUNG_RATIO = 1.15  # fine enough that a jump in the cost is met at nearly its true weight
_NEGLIGIBLE = 1e-60  # a weight that not even HUGE_COST makes count


class Visits(NamedTuple):
    """Some states, each with the expected number of slots that an excursion spends in states like it."""

    states: States
    slots: Floats


def representatives(weights: Floats, count: int = PATHS) -> tuple[np.ndarray, Floats]:
    """At most `count` indices, drawn at even steps through the summed weights, and the share that each stands for."""
    totals = np.cumsum(weights)
    drawn = np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])
    indices, times = np.unique(drawn, return_counts=True)
    return indices, times / count


def branches(source: Source, state: State, probabilities: Sequence[float]) -> list[tuple[float, State]]:
    """The chance and the next state of each outcome of each action that the policy may take."""
    return [
        (probability * outcome.chance, outcome.state)
        for action, probability in enumerate(probabilities)
        if probability > 0
        for outcome in source.outcomes(state, action)
    ]


def excursion(
    source: Source,
    policy: Probabilities,
    first: Visits,
    is_outside: Callable[[States], Flags],
    slots: int,
    column: int | None = None,
) -> Visits:
    """The visits of an excursion that begins with `first`. Its ladders raise the age in `column`, or the largest."""
    generator = random.Random(0)
    steps = [first]
    while len(steps) < slots and len(steps[-1].states):
        steps.append(_next_slot(source, policy, steps[-1], is_outside, generator))
    last = steps[-1]
    if len(last.states) and source.ages:
        half = slots // 2
        survival = min(1.0, (last.slots.sum() / steps[-1 - half].slots.sum()) ** (1 / half))
        heaviest = np.argsort(-last.slots)[:_LADDERS]
        weights = last.slots[heaviest] * last.slots.sum() / last.slots[heaviest].sum()
        for state, weight in zip(as_tuples(last.states[heaviest]), weights, strict=True):
            raised = largest_age(source, state) if column is None else column
            steps.append(_climb(source, state, raised, weight, survival))
    return Visits(np.concatenate([step.states for step in steps]), np.concatenate([step.slots for step in steps]))


def ladder(
    source: Source, state: State, column: int, ratio: float, horizon: int = HORIZON, *, with_ceiling: bool = False
) -> Iterator[State]:
    """`state` with an age raised by 1, and then by `ratio` times more at each rung.

    It ends at the horizon, at a huge cost, or where the rule lets that age grow no further. That last state is
    a rung only `with_ceiling`.
    """
    shift = 1
    while state[column] + shift <= horizon:
        rung = shifted(source, state, column, shift)
        try:
            outcomes = [outcome for action in range(len(source.actions)) for outcome in source.outcomes(rung, action)]
        except TooLargeError:
            raise
        except Exception:  # the rule may keep this age bounded, and then need not work here
            return
        if all(outcome.state[column] <= rung[column] for outcome in outcomes):
            if with_ceiling:
                yield rung
            return
        yield rung
        if any(abs(outcome.cost) > HUGE_COST for outcome in outcomes):
            return
        shift = math.ceil(shift * ratio)


def at_cap(table: Table, field: str, count: int = PATHS) -> list[State]:
    """A few states, spread over all those in which a slot can clip this age."""
    states = table.states[table.clipping[field].any(axis=1)]
    spread = np.linspace(0, len(states) - 1, min(count, len(states))).astype(int)
    return as_tuples(states[spread])


def next_while_high(outcomes: Sequence[Outcome], floor: float, column: int, generator: random.Random) -> State | None:
    """A random next state, given that its age stays above `floor`. None if it cannot."""
    high = [outcome for outcome in outcomes if outcome.state[column] > floor]
    if not high:
        return None
    return generator.choices(high, [outcome.chance for outcome in high])[0].state


def can_climb(source: Source, state: State, column: int) -> bool:
    """Whether no action is sure to bring this age down on a long walk upwards. A ladder would skip such an age."""
    generator = random.Random(0)
    for _ in range(LONG_WALK):
        moves = [source.outcomes(state, action) for action in range(len(source.actions))]
        if any(abs(outcome.cost) > HUGE_COST for outcomes in moves for outcome in outcomes):
            break
        onward = [next_while_high(outcomes, state[column] / 2, column, generator) for outcomes in moves]
        if None in onward:
            return False
        state = max(filter(None, onward), key=lambda after: after[column])
    return True


def shifted(source: Source, state: State, column: int, shift: int) -> State:
    """Raises one age, and with it each age that is at least as large, so that their order stays."""
    return tuple(
        value + shift if field in source.ages and value >= state[column] else value
        for field, value in zip(source.fields, state, strict=True)
    )


def age_columns(source: Source) -> list[int]:
    return [source.fields.index(field) for field in source.ages]


def largest_age(source: Source, state: State) -> int:
    """Its column."""
    return max(age_columns(source), key=state.__getitem__)


def grows_without_limit(values: Sequence[float]) -> bool:
    """For values at three ages that each double the last: whether they rise as fast as a logarithm, or faster."""
    first, second, third = values
    return second - first > 1e-9 * abs(second) and third - second > 0.99 * (second - first)


def _next_slot(
    source: Source,
    policy: Probabilities,
    now: Visits,
    is_outside: Callable[[States], Flags],
    generator: random.Random,
) -> Visits:
    paths = zip(as_tuples(now.states), policy(now.states).tolist(), strict=True)
    options = [branches(source, state, probabilities) for state, probabilities in paths]
    stays = iter(is_outside(np.array([after for own in options for _, after in own])).tolist())
    weights: dict[State, float] = {}
    for own, weight in zip(options, now.slots.tolist(), strict=True):
        staying = [branch for branch in own if next(stays)]
        chances = [chance for chance, _ in staying]
        if weight * sum(chances) > _NEGLIGIBLE:
            _, after = generator.choices(staying, chances)[0]
            weights[after] = weights.get(after, 0.0) + weight * sum(chances)
    return Visits(np.array(list(weights), np.int64).reshape(-1, len(source.fields)), np.array(list(weights.values())))


def _climb(source: Source, state: State, column: int, weight: float, survival: float) -> Visits:
    """Each rung stands for the slots since the last one."""
    rungs = []
    slots = []
    reached = 0
    for rung in ladder(source, state, column, _RUNG_RATIO):
        shift = rung[column] - state[column]
        rungs.append(rung)
        slots.append(weight * survival ** (reached + 1) * (shift - reached))
        reached = shift
        if slots[-1] < _NEGLIGIBLE:
            break
    return Visits(np.array(rungs, np.int64).reshape(-1, len(source.fields)), np.array(slots))
