"""The long-run averages of a policy on a custom system, with caps that are checked for that very policy.

A table shows the policy clipped states, in which it may act otherwise than in the true ones. So the caps are judged as
truncation.py judges them, by the regret beyond them, where the uncapped rule runs and the policy sees the true states.
The policy's chain may end in any of several closed classes. Each is checked alone, and so is the way into them.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import ConvergenceError, NoOptimumError, TooLargeError
from aoi_gym.exact.evaluate import Evaluation
from aoi_gym.exact.tabular.controlled import Controlled, ControlledExplorer
from aoi_gym.exact.tabular.excursions import HORIZON, HUGE_COST, Probabilities
from aoi_gym.exact.tabular.infinite import TELLING_CAP, check_finite
from aoi_gym.exact.tabular.iteration import iterate, smallest_scale
from aoi_gym.exact.tabular.limits import Limits, Progress, shown
from aoi_gym.exact.tabular.markov import closed_classes, long_run_shares, passing_visits
from aoi_gym.exact.tabular.moves import State
from aoi_gym.exact.tabular.progress import displayed
from aoi_gym.exact.tabular.stops import find_stop
from aoi_gym.exact.tabular.table import Table
from aoi_gym.exact.tabular.traps import caps_for_a_trap
from aoi_gym.exact.tabular.truncation import (
    ITERATION_SHARE,
    TOLERANCE,
    aim_for,
    effect_of_cap,
    first_table,
    grown,
    higher_caps,
)
from aoi_gym.model import CustomSystem, Flags, Floats
from aoi_gym.model.layout import Indices

_RATE_SLACK = 10  # the transmit rate may be off by so many times the tolerance, so that it seldom sets the caps
_PATIENCE = 2  # a poor policy needs a larger table than the optimum: SP-AoR behind a battery takes half a minute


class _Average(NamedTuple):
    """The mean of a table's costs."""

    value: float
    scale: float
    """The mean size of a slot's cost."""
    effects: dict[str, float]
    """The estimated effect of each cap."""
    too_low: list[str]
    """The fields whose caps have too large an effect."""


def evaluate_custom(
    system: CustomSystem,
    policy: Probabilities,
    tolerance: float = TOLERANCE,
    horizon: int = HORIZON,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> Evaluation:
    """The policy takes whole states, and gives probabilities.

    Raises:
        RuleError: The rule has a mistake, or has changed since the system was made.
        TooLargeError: The caps cannot grow far enough.
    """
    system.check_unchanged()
    with displayed("evaluating", progress) as display:
        limits = Limits(system, effort, display, _PATIENCE)
        try:
            with limits.timing_the_rule():
                return _evaluate(Controlled(system, policy), tolerance, horizon, limits)
        except ConvergenceError as error:
            raise TooLargeError(str(error)) from None


def _evaluate(source: Controlled, tolerance: float, horizon: int, limits: Limits) -> Evaluation:
    explorer = ControlledExplorer(source)
    table = first_table(explorer, limits)
    if infinite := _after_a_stop(source, table, horizon):
        return infinite
    trapping: set[str] = set()
    while True:
        shares = long_run_shares(table.transitions, partial(limits.check_time, table.states))
        classes = closed_classes(table.transitions)
        cost = _average(table, shares, classes, aim_for(table, tolerance), limits)
        too_low = cost.too_low
        if not too_low:
            rate = _average(_counting_sends(source, table), shares, classes, _RATE_SLACK * tolerance, limits, scale=1)
            too_low = rate.too_low
        if not too_low:
            for_a_trap = caps_for_a_trap(table)
            if not for_a_trap:
                break
            table = grown(explorer, table, for_a_trap, limits)
            continue
        limits.remark = f"With the last caps the average was {cost.value:.6g}, and the true one may be infinite. "
        if infinite := _running_away(table, too_low):
            return infinite
        if np.abs(table.costs).max() > HUGE_COST:
            raise limits.refusal(f"its costs pass {HUGE_COST:g}", table.states)
        trapping.update(field for field in too_low if _stays_at_cap(table, classes, field).any())
        table = grown(explorer, table, _next_caps(table, too_low, trapping), limits)

    if infinite := _after_a_stop(source, table, horizon):  # the larger table has more kinds of state to start from
        return infinite
    _refuse_unseen_stop(source, table, classes, horizon)
    error = sum(cost.effects.values()) + ITERATION_SHARE * tolerance * cost.scale
    return Evaluation(math.nan, cost.value, math.nan, min(rate.value, 1.0), error, distribution=None)


def _average(
    table: Table, shares: Floats, classes: Indices, tolerance: float, limits: Limits, scale: float | None = None
) -> _Average:
    costs = table.costs[:, 0]
    scale = scale or max(float(shares @ np.abs(costs)), smallest_scale(table.costs))
    allowed = tolerance * scale
    effects = dict.fromkeys(table.caps, 0.0)
    for label in range(classes.max() + 1):
        rows = np.flatnonzero(classes == label)
        clipped = [field for field in table.caps if table.clipping[field][rows].any()]
        if clipped:
            values = iterate(table.part(rows), tolerance=ITERATION_SHARE * tolerance, limits=limits, scale=scale)
            for field in clipped:
                effects[field] += effect_of_cap(values, shares[rows], field, allowed)
    if classes.max() > 0:
        # A path that is clipped on its way might have ended in any other class.
        recurrent = classes >= 0
        weights = shares[recurrent] + np.finfo(float).tiny
        means = np.bincount(classes[recurrent], weights * costs[recurrent]) / np.bincount(classes[recurrent], weights)
        visits = passing_visits(table.transitions, classes)
        for field in table.caps:
            effects[field] += float(np.ptp(means) * (visits @ table.clipping[field][~recurrent, 0]))
    too_low = [field for field, effect in effects.items() if effect > allowed]
    return _Average(float(shares @ costs), scale, effects, too_low)


def _stays_at_cap(table: Table, classes: Indices, field: str) -> Flags:
    """For each closed class, whether this age is at its cap in all of the class's states."""
    is_below = table.states[:, table.source.fields.index(field)] < table.caps[field]
    return ~np.isin(np.arange(classes.max() + 1), classes[is_below])


def _next_caps(table: Table, too_low: list[str], trapping: set[str]) -> dict[str, int]:
    """A cap that has trapped the chain is kept level with the highest one.

    With r clipped below d, a stale relay looks fresh, and RP-AoR forwards for ever. No cap on r below d's ends that.
    """
    highest = max(table.caps.values())
    if any(table.caps[field] < highest for field in trapping):
        return dict.fromkeys(trapping, highest)
    caps = table.caps | higher_caps(table, too_low)
    return caps | dict.fromkeys(trapping, max(caps.values()))


def _counting_sends(source: Controlled, table: Table) -> Table:
    """The same chain, with the chance of a transmission as its cost."""
    sending = 1 - source.policy(table.states)[:, -1:]
    counting = Controlled(source.plain, source.policy, counts_sends=True)
    return Table(counting, table.caps, table.states, table.transitions, sending, table.clipping)


def _after_a_stop(source: Controlled, table: Table, horizon: int) -> Evaluation | None:
    """The result, if the policy lets an age grow for ever and the cost with it."""
    for field in reversed(table.caps):
        if stop := find_stop(source, table, field, horizon, only_infinite=True):
            return _infinite(stop.infinity, stop.transmit_rate, stop.state)
    return None


def _running_away(table: Table, fields: list[str]) -> Evaluation | None:
    """The result, if deliveries go on but the cost outgrows them. Its transmit rate is not known."""
    try:
        for field in fields:
            if table.caps[field] >= TELLING_CAP:
                check_finite(table, field)
    except NoOptimumError:
        return _infinite(math.inf, math.nan, None)
    return None


def _infinite(cost: float, transmit_rate: float, stops_at: State | None) -> Evaluation:
    return Evaluation(math.nan, cost, math.nan, transmit_rate, 0.0, distribution=None, stops_at=stops_at)


def _refuse_unseen_stop(source: Controlled, table: Table, classes: Indices, horizon: int) -> None:
    """With a bounded cost, a stop has a finite average. The table has that only if it too stays at the cap."""
    for field in table.caps:
        if _stays_at_cap(table, classes, field).all():
            continue
        if stop := find_stop(source, table, field, horizon, only_infinite=False):
            raise TooLargeError(
                f"the policy lets {field!r} grow for ever once it is large, as in the state "
                f"{shown(source, stop.state)}. That decides its long-run average, but is too rare for an exact answer. "
                "Make the policy act at every age, or use aoi_gym.simulate for the time before it stops"
            )
