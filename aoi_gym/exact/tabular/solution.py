"""The optimum of a custom system, and the regret of any move."""

import math
import threading
from collections import OrderedDict
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.errors import ConvergenceError, NoOptimumError, TooLargeError
from aoi_gym.exact.tabular.excursions import HUGE_COST
from aoi_gym.exact.tabular.infinite import check_finite
from aoi_gym.exact.tabular.iteration import Values
from aoi_gym.exact.tabular.limits import Limits, Progress
from aoi_gym.exact.tabular.policy import GreedyPolicy, checked_states, policy_for
from aoi_gym.exact.tabular.progress import displayed
from aoi_gym.exact.tabular.table import Explorer
from aoi_gym.exact.tabular.traps import caps_for_a_trap
from aoi_gym.exact.tabular.truncation import SMALL_TABLE, TOLERANCE, Settled, first_table, grown, settle_from
from aoi_gym.model import Actions, CustomSystem, Floats, States

_REMEMBERED_STATES = 1_000_000  # of all remembered solutions together
_REMEMBERED_SYSTEMS = 64


@dataclass(frozen=True, eq=False)
class CustomSolution:
    """The optimum of a custom system. It has converged, which is less than the relay's certificate.

    With hidden fields it is the optimum of an agent that sees them, and so only a lower bound for all others.

    Attributes:
        system: The system.
        average_cost: The optimum.
        lower: The optimum of the capped table, from below. Where a lower age never costs more, the true one is no less.
        upper: The table's optimum from above, plus the estimated effect of the caps.
        caps: The age at which each of the `ages` saturates in the table.
        states: How many the table has.
        usual_cost: The mean size of the costs other than 0 that the policy meets.

    >>> from aoi_gym import RelaySystem, catalog, solve
    >>> solution = solve(catalog.deadline(RelaySystem(), slots=8))
    >>> round(solution.average_cost, 4), solution.policy([[0, 2, 9]]).tolist()
    (0.1164, [1])
    """

    system: CustomSystem
    average_cost: float
    lower: float
    upper: float
    caps: dict[str, int]
    states: int
    usual_cost: float
    _values: Values = field(repr=False)

    @cached_property
    def policy(self) -> GreedyPolicy:
        """From (n, fields) whole states, hidden fields included, to n actions."""
        return policy_for(self._values)

    @property
    def is_optimum(self) -> bool:
        """False where hidden fields make it only a lower bound."""
        return not self.system.hidden

    @property
    def status(self) -> str:
        """What is known about `average_cost`."""
        return "converged" if self.is_optimum else "converged, and only a lower bound as fields are hidden"

    def gap_percent(self, average_cost: float) -> float:
        """How far an average cost lies above the optimum: 0 within the bounds, NaN if the optimum is 0 or below."""
        if self.lower <= 0:
            return math.nan
        return 100 * self.gap_cost(average_cost) / self.average_cost

    def gap_cost(self, average_cost: float) -> float:
        """The same in units of cost, which has a meaning at any optimum."""
        slack = TOLERANCE * len(self.caps) * abs(self.lower)  # by which the caps of `evaluate` may lower an average
        return 0.0 if self.lower - slack <= average_cost <= self.upper else average_cost - self.average_cost

    def regret(self, states: ArrayLike) -> Floats:
        """For (n, fields) whole states of any size, (n, actions): what each action adds to the long-run cost.

        For any agent, the long-run mean is its average cost less the optimum. Within the caps the best action has no
        regret. Past them every action may have some, as the cost there is higher than the table foresaw.
        """
        checked = checked_states(self.system, states)
        return self._values.action_values(checked) - self._values.at(checked)[:, None] - self.lower

    def regret_of(self, states: States, actions: Actions) -> Floats:
        """The regret of one action in each state. Nothing is checked."""
        return self._values.shaped_costs(states, actions) - self.lower

    def __repr__(self) -> str:
        return f"CustomSolution(average_cost={self.average_cost:.6g} ({self.status}), caps={self.caps})"


def solve_custom(
    system: CustomSystem, tolerance: float = TOLERANCE, effort: float = 1.0, progress: Progress | None = None
) -> CustomSolution:
    """Solves a system, unless its solution or its refusal is remembered.

    Raises:
        RuleError: The rule has a mistake, or has changed since the system was made.
        NoOptimumError: The optimum is infinite, or depends on the start.
        TooLargeError: The system is past the limits.
    """
    system.check_unchanged()
    if solution := recall(system, tolerance, effort):
        return solution
    try:
        with displayed("solving", progress) as display:
            limits = Limits(system, effort, display)
            with limits.timing_the_rule():
                solution = _solve(system, tolerance, limits)
    except (TooLargeError, NoOptimumError, ConvergenceError) as error:
        kind = NoOptimumError if isinstance(error, NoOptimumError) else TooLargeError
        _remember(system, tolerance, _Refusal(kind, str(error), effort))
        raise kind(str(error)) from None
    _remember(system, tolerance, solution)
    return solution


def optimum_of(system: CustomSystem, progress: Progress | None = None) -> CustomSolution:
    """`solve` with its defaults."""
    return solve_custom(system, progress=progress)


def _solve(system: CustomSystem, tolerance: float, limits: Limits) -> CustomSolution:
    explorer = Explorer(system)
    settled = settle_from(explorer, first_table(explorer, limits), 0.0, None, tolerance, limits, sharp=True)
    settled = _confirmed(explorer, settled, tolerance, limits)
    while for_a_trap := caps_for_a_trap(settled.values.table):
        larger = grown(explorer, settled.values.table, for_a_trap, limits)
        settled = settle_from(explorer, larger, 0.0, settled.values, tolerance, limits)
    values = settled.values
    for age in system.ages:
        check_finite(values.table, age)  # control may be lost at an age that is too rare to have moved the caps
    system.check_unchanged()
    table = values.table
    if limits.progress:
        limits.progress(len(table), len(table))
    optimum = values.optimum
    lower = values.lower
    upper = values.upper + settled.error
    if abs(optimum) <= tolerance * settled.scale:  # costs of both signs cancel, and what is left is the caps' effect
        optimum = 0.0
        lower = min(lower, 0.0)
        upper = max(upper, 0.0)
    return CustomSolution(system, optimum, lower, upper, table.caps, len(table), _usual_cost(settled), values)


def _usual_cost(settled: Settled) -> float:
    """Where the policy meets none, it is the smallest in the table."""
    table = settled.values.table
    sizes = np.abs(table.costs[np.arange(len(table)), settled.values.actions])
    share = settled.shares[sizes > 0].sum()
    if share > 0:
        return float(settled.shares @ sizes / share)
    return float(np.abs(table.costs[table.costs != 0]).min()) if table.costs.any() else 1.0


def _confirmed(explorer: Explorer, settled: Settled, tolerance: float, limits: Limits) -> Settled:
    """Where that is cheap, doubles every cap until the optimum stays. This check rests on no estimate."""
    while True:
        table = settled.values.table
        doubled = {field: 2 * cap for field, cap in table.caps.items() if table.clipping[field].any()}
        is_cheap = len(table) * 2 ** len(doubled) <= SMALL_TABLE and np.abs(table.costs).max() < math.sqrt(HUGE_COST)
        if not doubled or not is_cheap or max(doubled.values()) > SMALL_TABLE // 4:
            return settled
        earlier = settled
        settled = settle_from(explorer, grown(explorer, table, doubled, limits), 0.0, earlier.values, tolerance, limits)
        if abs(settled.values.optimum - earlier.values.optimum) <= earlier.error + tolerance * settled.scale:
            return settled


@dataclass(frozen=True)
class _Refusal:
    """An error without its traceback, which would keep the tables alive."""

    kind: type[ValueError]
    message: str
    effort: float
    states = 0


_results: OrderedDict[tuple[CustomSystem, float], CustomSolution | _Refusal] = OrderedDict()
_results_lock = threading.Lock()


def recall(system: CustomSystem, tolerance: float = TOLERANCE, effort: float = 1.0) -> CustomSolution | None:
    """The remembered solution, if there is one. Raises a remembered refusal, unless the effort is now higher."""
    with _results_lock:
        result = _results.get((system, tolerance))
        if result:
            _results.move_to_end((system, tolerance))
    if not isinstance(result, _Refusal):
        return result
    if effort <= result.effort:
        raise result.kind(result.message)
    return None


def _remember(system: CustomSystem, tolerance: float, result: CustomSolution | _Refusal) -> None:
    with _results_lock:
        _results.pop((system, tolerance), None)
        while _results and (
            len(_results) >= _REMEMBERED_SYSTEMS
            or result.states + sum(each.states for each in _results.values()) > _REMEMBERED_STATES
        ):
            _results.popitem(last=False)
        _results[system, tolerance] = result
