"""The optimal policy, with bounds on the optimum that hold for the uncapped system. docs/exact.md argues both."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym import theory
from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate.evaluation import Evaluation, evaluate
from aoi_gym.exact.solve import truncation
from aoi_gym.exact.solve.bellman import solve_model
from aoi_gym.exact.solve.budget import solve_budget
from aoi_gym.exact.solve.fallback import fallback_actions
from aoi_gym.exact.solve.iteration import Gain
from aoi_gym.exact.solve.layers import NOTHING_NEW
from aoi_gym.exact.solve.regret import Regrets
from aoi_gym.model import O_N, RelaySystem, require_one_source, require_route
from aoi_gym.policies import Policy
from aoi_gym.support import checks


@dataclass(frozen=True)
class Solution:
    """An optimal policy. `lower` ≤ the optimal average cost ≤ the policy's average cost ≤ `upper`."""

    system: RelaySystem
    policy: Policy = field(repr=False)
    lower: float
    upper: float
    budget: float | None = None
    _values: tuple[truncation.Caps, Gain] | None = field(default=None, repr=False, compare=False)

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

    def regret(self, ages: ArrayLike) -> NDArray[np.float64]:
        """For (n, 3) ages of any size, (n, 3): how much more each action costs in the long run than the best one."""
        return self._regrets(ages)

    def regret_of(self, ages: NDArray[np.int64], actions: NDArray[np.int64]) -> NDArray[np.float64]:
        """The regret of one action in each state. Nothing is checked."""
        return self._regrets.of_moves(ages, actions)

    @cached_property
    def _regrets(self) -> Regrets:
        if self.budget is not None:
            raise ValueError("regret is against the optimum with no budget; use solve(system).regret")
        require_route(self.system, "there is no regret where every average is infinite")
        return Regrets(self.system, *self._values) if self._values else optimum_of(self.system)._regrets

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


def solve(system: RelaySystem, *, budget: float | None = None, tolerance: float = truncation.TOLERANCE) -> Solution:
    """The policy with the lowest average cost. Where nothing can be delivered, the optimum is infinite.

    Args:
        system: The system.
        budget: The highest transmit rate allowed, in (0, 1]. The policy may then be randomised.
        tolerance: The largest relative width of the bounds.

    Raises:
        TooLargeError: The ages spread too far.
        ConvergenceError: The bounds could not be brought that close.
    """
    require_one_source(system, "a network is too large to solve; aoi_gym.lower_bound(network) bounds its optimum")
    tolerance = checks.number("tolerance", tolerance, 1e-8, 1e-1)
    budget = None if budget is None else checks.number("budget", budget, 0, 1, above=True)
    if not system.can_deliver:
        return Solution(system, _never_send, math.inf, math.inf, budget)
    if budget is None:
        return _solve_free(system, tolerance)

    def at_price(price: float) -> tuple[Policy, float, float]:
        priced = _solve_free(replace(system, transmit_cost=price), tolerance / 10)
        return priced.policy, priced.lower, priced.upper

    return Solution(system, *solve_budget(system, budget, at_price, tolerance), budget)


@lru_cache(maxsize=2)
def optimum_of(system: RelaySystem) -> Solution:
    """`solve`, shared by all that needs the same system's optimum."""
    return solve(system)


def check_solvable(system: RelaySystem) -> None:
    """Raises at once the TooLargeError that `solve` would start with."""
    if system.can_deliver:
        truncation.solvable_caps(system, truncation.depth(truncation.TOLERANCE))


def _solve_free(system: RelaySystem, tolerance: float) -> Solution:
    guess = min(theory.sp_average_aoi(system), theory.rp_average_aoi(system))
    cycle = 1 / system.p + 1 / truncation.speed(system) + truncation.patience(system)
    slack = tolerance / 500
    for growth in (1, 1.4, 2, 3):
        caps = truncation.solvable_caps(system, growth * truncation.depth(tolerance))
        actions = np.zeros((caps.d + 1, caps.s + 1, caps.r + 1), np.int8)
        start = Gain(guess + truncation.patience(system), np.zeros((caps.s + 2, caps.r + 2)))
        below = solve_model(system, caps, None, start, cycle, slack)
        above = solve_model(system, caps, actions, below, cycle, slack)
        lower, upper = below.value * (1 - slack), above.value * (1 + slack)
        if upper - lower <= tolerance * lower:
            values = (caps, below) if tolerance <= truncation.TOLERANCE else None
            return Solution(system, TablePolicy(system, actions), lower, upper, None, values)
    raise ConvergenceError(f"the bounds for {system} did not close: the optimum lies in [{lower}, {upper}]")


def _never_send(ages: ArrayLike) -> NDArray[np.int64]:
    return np.full(len(np.asarray(ages)), O_N)
