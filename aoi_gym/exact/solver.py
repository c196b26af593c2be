"""The optimal policy, with bounds on the optimum that hold for the uncapped system. docs/exact.md argues both."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym import theory
from aoi_gym.errors import ConvergenceError, TooLargeError
from aoi_gym.exact.bellman import NOTHING_NEW, Caps, Gain, solve_model
from aoi_gym.exact.budget import solve_budget
from aoi_gym.exact.evaluation import Evaluation, evaluate
from aoi_gym.exact.fallback import fallback_actions
from aoi_gym.policies import Policy
from aoi_gym.support import checks
from aoi_gym.system import RelaySystem, check_system

MAX_TABLE = 500_000_000
"""The most cells in the policy's table, at one byte each."""


@dataclass(frozen=True)
class Solution:
    """An optimal policy. `lower` ≤ the optimal average cost ≤ the policy's average cost ≤ `upper`."""

    system: RelaySystem
    policy: Policy = field(repr=False)
    lower: float
    upper: float
    budget: float | None = None

    @property
    def average_cost(self) -> float:
        """The optimum: the middle of the bounds."""
        return (self.lower + self.upper) / 2

    @property
    def average_aoi(self) -> float:
        """The policy's average age, which is `average_cost` unless sending costs something."""
        return self._evaluation.average_aoi if self.system.transmit_cost else self.average_cost

    @property
    def transmit_rate(self) -> float:
        return self._evaluation.transmit_rate

    def gap_percent(self, average_cost: float) -> float:
        """How far an average cost lies above the optimum: 0 within the bounds, NaN if the optimum is infinite."""
        if math.isinf(self.lower):
            return math.nan
        inside = math.isclose(average_cost, min(max(average_cost, self.lower), self.upper), rel_tol=1e-9)
        return 0.0 if inside else 100 * (average_cost / self.average_cost - 1)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return evaluate(self.system, self.policy)


class TablePolicy:
    """The solver's table inside its region, and the fallback everywhere else."""

    ignores_stale_relay = True

    def __init__(self, system: RelaySystem, actions: NDArray[np.int8]) -> None:
        self._system, self._actions = system, actions

    def __call__(self, ages: ArrayLike) -> NDArray[np.int64]:
        ages = np.asarray(ages).astype(np.int64).reshape(-1, 3)
        s, r, d = ages.T
        column = np.where(r < d, r, NOTHING_NEW)
        depth, rows, columns = self._actions.shape
        inside = (s < d) & (d < depth) & (s < rows) & (column < columns)
        actions = fallback_actions(self._system, ages)
        actions[inside] = self._actions[d[inside], s[inside], column[inside]]
        return actions


def solve(system: RelaySystem, *, budget: float | None = None, tolerance: float = 1e-6) -> Solution:
    """The policy with the lowest average cost. Where nothing can be delivered, the optimum is infinite.

    Args:
        system: The system.
        budget: The highest transmit rate allowed, in (0, 1]. The policy may then be randomised.
        tolerance: The largest relative width of the bounds.

    Raises:
        TooLargeError: The ages spread too far.
        ConvergenceError: The bounds could not be brought that close.
    """
    check_system(system)
    tolerance = checks.number("tolerance", tolerance, 1e-8, 1e-1)
    budget = None if budget is None else checks.number("budget", budget, 0, 1, above=True)
    if not system.can_deliver:
        return Solution(system, _never_send, math.inf, math.inf, budget)
    if budget is None:
        return Solution(system, *_solve_free(system, tolerance))

    def at_price(price: float) -> tuple[Policy, float, float]:
        return _solve_free(replace(system, transmit_cost=price), tolerance / 10)

    return Solution(system, *solve_budget(system, budget, at_price, tolerance), budget)


def check_solvable(system: RelaySystem) -> None:
    """Raises at once the TooLargeError that `solve` would start with."""
    if system.can_deliver:
        _caps(system, _depth(1e-6))


def _solve_free(system: RelaySystem, tolerance: float) -> tuple[Policy, float, float]:
    guess = min(theory.sp_average_aoi(system), theory.rp_average_aoi(system))
    cycle = 1 / system.p + 1 / _speed(system) + _patience(system)
    slack = tolerance / 500
    for growth in (1, 1.4, 2, 3):
        caps = _caps(system, growth * _depth(tolerance))
        actions = np.zeros((caps.d + 1, caps.s + 1, caps.r + 1), np.int8)
        start = Gain(guess + _patience(system), np.zeros((caps.s + 2, caps.r + 2)))
        below = solve_model(system, caps, None, start, cycle, slack)
        above = solve_model(system, caps, actions, below, cycle, slack)
        lower, upper = below.value * (1 - slack), above.value * (1 + slack)
        if upper - lower <= tolerance * lower:
            return TablePolicy(system, actions), lower, upper
    raise ConvergenceError(f"the bounds for {system} did not close: the optimum lies in [{lower}, {upper}]")


def _depth(tolerance: float) -> float:
    """How many e-folds of each tail to keep."""
    return 14 - math.log(tolerance)


def _speed(system: RelaySystem) -> float:
    """The rate, per slot, at which the chance of a pending update still being undelivered decays."""
    return max(system.p_sd, min(system.p_rd, system.p_sd + system.p_sr - system.p_sd * system.p_sr))


def _patience(system: RelaySystem) -> float:
    """Roughly the age up to which waiting pays."""
    return math.sqrt(2 * system.transmit_cost / _speed(system))


def _caps(system: RelaySystem, depth: float) -> Caps:
    """A first guess suffices: bad caps give wide bounds, never wrong ones."""

    def tail(rate: float) -> float:
        return depth / -math.log1p(-min(rate, 0.6))

    arrival, pending = tail(system.p), tail(_speed(system))
    d = math.hypot(arrival, pending) + 2 * _patience(system) + 32
    r = d - 1 if system.transmit_cost else pending + 16  # with a cost, an update may wait long
    s = min(r, arrival)
    if not s * r * d <= MAX_TABLE:
        raise TooLargeError(
            f"the optimum of {system} needs a table of {s * r * d:.1e} cells, and the limit is {MAX_TABLE:.0e}; "
            "use aoi_gym.theory for the protocols' averages and aoi_gym.simulate for any policy's"
        )
    return Caps(int(s), int(r), int(d))


def _never_send(ages: ArrayLike) -> NDArray[np.int64]:
    return np.full(len(np.asarray(ages)), 2)
