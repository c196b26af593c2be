"""Finds caps at which a table's optimum is that of the uncapped system.

Call cost + E[h(x′)] − h(x) − g the *regret* of a move, with the uncapped rule and the table's h and optimum g. Any
policy's true average is g plus its mean regret. Inside the table no regret is negative and the best actions have none,
so all of the caps' effect lies beyond them. It is checked from both sides:

- The table's policy might cost more than g. Its regret is estimated on the excursions past each cap.
- Another policy might cost less, if a high age pays. Long walks with one action look for a negative sum of regrets.

A cap that fails either check grows, and the larger table is solved from the values of the last.
"""

import math
import random
from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import ConvergenceError, NoOptimumError
from aoi_gym.exact.tabular.excursions import HUGE_COST, Visits, age_columns, excursion, representatives
from aoi_gym.exact.tabular.infinite import TELLING_CAP, check_bounded_below, check_finite
from aoi_gym.exact.tabular.iteration import Values, iterate, smallest_scale
from aoi_gym.exact.tabular.limits import Limits, Progress
from aoi_gym.exact.tabular.markov import TOO_RARE, long_run_shares
from aoi_gym.exact.tabular.moves import moves_of
from aoi_gym.exact.tabular.table import Explorer, Table
from aoi_gym.model import Floats, Source, States, pick

TOLERANCE = 1e-5
"""The relative effect that each cap may have on the optimum."""

SMALL_TABLE = 20_000
"""Up to so many states a table takes about a second, and a generous step costs less than another round."""

ITERATION_SHARE = 0.01
"""Of the tolerance, that value iteration may use up."""

_FIRST_ROOM = 4  # above an age's start; small, as a rule may have many ages
_GROWTH = 1.5
_CAREFUL_GROWTH = 1.2
_SHARPER = 0.1  # of the tolerance, while the table is small
_EXCURSION_SLOTS = 16
_WALK_SLOTS = 1000
_WALK_OUTCOMES = 4000  # ends the walks of a rule with many coins sooner
_PATIENT_CAP = 1000  # up to it, a state with no way back may be the caps' doing


class Settled(NamedTuple):
    values: Values
    error: float
    """The estimated effect of all caps together, in units of cost."""
    scale: float
    """What the tolerance is relative to: the mean size of a slot's cost, which is the optimum if none is negative."""
    shares: Floats
    """Of the slots, that the table's policy spends in each state."""


def settle(
    explorer: Explorer,
    price: float = 0.0,
    start: Values | None = None,
    tolerance: float = TOLERANCE,
    progress: Progress | None = None,
) -> Values:
    """The values of a source that pays `price` for each transmission, on a table with large enough caps.

    The search begins with the table and the values of `start`.

    Raises:
        NoOptimumError: The optimum is infinite, or depends on the start.
        TooLargeError: The caps cannot grow far enough.
    """
    limits = Limits(explorer.source, progress=progress)
    table = start.table if start else first_table(explorer, limits)
    return settle_from(explorer, table, price, start, tolerance, limits).values


def first_table(explorer: Explorer, limits: Limits) -> Table:
    source = explorer.source
    caps = {field: max(source.start[source.fields.index(field)], 0) + _FIRST_ROOM for field in source.ages}
    return explorer.table(_in_order(source, caps), limits)


def settle_from(
    explorer: Explorer,
    table: Table,
    price: float,
    values: Values | None,
    tolerance: float,
    limits: Limits,
    *,
    sharp: bool = False,
    is_enough: Callable[[Table], bool] = lambda table: False,
) -> Settled:
    """`settle`, beginning with any table.

    If `sharp`, a small table is held to `aim_for`. A table that `is_enough` only grows if a higher age would pay.
    """
    while True:
        earlier = values
        try:
            values = iterate(table, price, earlier, ITERATION_SHARE * tolerance, limits)
        except NoOptimumError:
            clipped = [field for field, chances in table.clipping.items() if chances.any()]
            if not clipped or len(table) > SMALL_TABLE or max(table.caps.values()) > _PATIENT_CAP:
                raise
            table = grown(explorer, table, {field: 2 * table.caps[field] for field in clipped}, limits)
            continue
        if earlier and earlier.price == price:
            limits.remark = _trend(earlier, values)

        shares = long_run_shares(table.chain(values.actions), partial(limits.check_time, table.states))
        own_costs = table.costs[np.arange(len(table)), values.actions]
        scale = max(float(shares @ np.abs(own_costs)), abs(values.optimum), smallest_scale(table.costs))
        allowed = scale * (aim_for(table, tolerance) if sharp else tolerance)
        _check_rounding(values, shares, tolerance * scale)
        is_last = is_enough(table)
        telling = math.inf if is_last else allowed  # an estimate stops once it is past this, as the cap grows anyway
        effects = {field: effect_of_cap(values, shares, field, telling) for field in table.caps}
        wanted = higher_caps(table, [field for field in table.caps if effects[field] > allowed])
        for field in wanted:
            if table.caps[field] >= TELLING_CAP:
                check_finite(table, field)
                if values.optimum < 0:
                    check_bounded_below(table, field, int(values.actions[shares.argmax()]))
        if is_last:
            wanted = {}
        wanted = wanted or _caps_for_a_gain(values, allowed)
        if not wanted:
            return Settled(values, sum(effects.values()), scale, shares)
        if np.abs(table.costs).max() > HUGE_COST:
            raise limits.refusal(f"its costs pass {HUGE_COST:g}", table.states)
        table = grown(explorer, table, wanted, limits)


def _check_rounding(values: Values, shares: Floats, allowed: float) -> None:
    """The policy's average must be the optimum. It is not where h is so large that rounding swamps the residuals."""
    table = values.table
    sends = values.actions < len(table.source.actions) - 1
    costs = table.costs[np.arange(len(table)), values.actions] + values.price * sends
    if abs(shares @ costs - values.optimum) > allowed:
        raise ConvergenceError(TOO_RARE)


def aim_for(table: Table, tolerance: float) -> float:
    """A further digit, where it costs little."""
    return _SHARPER * tolerance if table.costs.size < 2 * SMALL_TABLE else tolerance


def higher_caps(table: Table, fields: list[str]) -> dict[str, int]:
    growth = _GROWTH if len(table) < SMALL_TABLE else _CAREFUL_GROWTH
    return {field: math.ceil(growth * table.caps[field]) for field in fields}


def grown(explorer: Explorer, table: Table, wanted: Mapping[str, int], limits: Limits) -> Table:
    """The table with some caps raised."""
    source = table.source
    for field, cap in wanted.items():
        limits.check_age(cap - max(source.start[source.fields.index(field)], 0), table.states)
    return explorer.table(_in_order(source, {**table.caps, **wanted}), limits)


def effect_of_cap(values: Values, shares: Floats, field: str, allowed: float) -> float:
    """The share of the slots that the table's policy spends past a cap, times the mean size of its regret there."""
    table = values.table
    source = table.source
    column = source.fields.index(field)
    clipping = shares * table.clipping[field][np.arange(len(table)), values.actions]
    share = float(clipping.sum())
    if share == 0:
        return 0.0

    def is_past_cap(states: States) -> np.ndarray:
        return states[:, column] > table.caps[field]

    def policy(states: States) -> Floats:
        return np.eye(len(source.actions))[values.best_actions(states)]

    def effect(visits: Visits) -> float:
        regrets = values.action_values(visits.states).min(axis=1) - values.at(visits.states) - values.optimum
        return share * float(visits.slots @ np.abs(regrets) / visits.slots.sum())

    rows, weights = representatives(clipping)
    moves = moves_of(source, table.states[rows], values.actions[rows])
    chances = moves.chances * is_past_cap(moves.successors)
    flows = chances * np.repeat(weights / moves.expected(is_past_cap(moves.successors)), moves.counts)
    outcomes, weights = representatives(flows)
    first = Visits(moves.successors[outcomes], weights)
    if effect(first) > allowed:  # it only gets worse further out
        return effect(first)
    return effect(excursion(source, policy, first, is_past_cap, _EXCURSION_SLOTS, column))


def _caps_for_a_gain(values: Values, allowed: float) -> dict[str, int]:
    """Higher caps, if it pays to repeat one action until far past the present ones and then to take the best."""
    table = values.table
    for action, states in enumerate(walks(table.source)[:-1]):
        regrets = values.action_values(states) - values.at(states)[:, None] - values.optimum
        on_the_way = np.cumsum(regrets[:, action]) - regrets[:, action]
        gains = on_the_way + regrets.min(axis=1) < -allowed * np.arange(1, len(states) + 1)
        for state in states[gains]:
            ages = {field: int(state[table.source.fields.index(field)]) for field in table.caps}
            wanted = {field: math.ceil(_GROWTH * age) for field, age in ages.items() if age > table.caps[field]}
            if wanted:
                return wanted
    return {}


@lru_cache(maxsize=16)
def walks(source: Source) -> list[States]:
    """The states of a walk from the start for each action alone, and last of one with random actions."""
    generator = random.Random(0)
    each = []
    for only_action in (*range(len(source.actions)), None):
        states = [source.start]
        seen = 0
        while source.ages and len(states) < _WALK_SLOTS and seen < _WALK_OUTCOMES:
            action = generator.randrange(len(source.actions)) if only_action is None else only_action
            outcomes = source.outcomes(states[-1], action)
            if any(abs(outcome.cost) > HUGE_COST for outcome in outcomes):
                break
            states.append(pick(outcomes, generator.random()).state)
            seen += len(outcomes)
        each.append(np.array(states, np.int64))
    return each


def _in_order(source: Source, caps: dict[str, int]) -> dict[str, int]:
    """Where one age is never above another, neither is its cap. Else clipping would make states that cannot occur."""
    states = np.concatenate(walks(source))[:, age_columns(source)]
    ordered = dict(caps)
    for younger, younger_ages in zip(source.ages, states.T, strict=True):
        for older, older_ages in zip(source.ages, states.T, strict=True):
            lead = int((older_ages - younger_ages).min())
            if lead >= 0:
                ordered[older] = max(ordered[older], caps[younger] + min(lead, 1))
    return ordered


def _trend(earlier: Values, later: Values) -> str:
    change = f"With the last caps the optimum went from {earlier.optimum:.6g} to {later.optimum:.6g}"
    is_running_away = abs(later.optimum) > 1.1 * abs(earlier.optimum)
    return f"{change}, so it may be infinite. " if is_running_away else f"{change}. "
