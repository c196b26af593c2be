"""The relay's optimal policy, with bounds on the optimum that hold for the uncapped system.

The problem is a Markov decision process with the ages (s, r, d) as its state, and the long-run average cost as its
objective. The ages have no limit, so they are truncated, in two ways: the optimistic model gives a lower bound, and the
pessimistic one a policy with an upper bound. If the bounds are too far apart, the caps grow.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym import theory
from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate import Evaluation, evaluate
from aoi_gym.exact.solve import truncation
from aoi_gym.exact.solve.bellman import solve_optimistic, solve_pessimistic
from aoi_gym.exact.solve.budget import BoundedPolicy, solve_budget
from aoi_gym.exact.solve.fallback import fallback_actions
from aoi_gym.exact.solve.iteration import Gain
from aoi_gym.exact.solve.layers import NOTHING_NEW, ActionTable
from aoi_gym.exact.solve.regret import Regrets
from aoi_gym.model import AGES_PER_SOURCE, O_N, Actions, Ages, Floats, RelaySystem, check_relay, require_route
from aoi_gym.policies import Policy
from aoi_gym.support import checks

_CAP_GROWTH = (1, 1.4, 2, 3)  # multiples of the first guess at the caps, which nearly always does
_ITERATION_MARGIN = 500  # each model is solved this many times more finely, so the tolerance is left to the truncation
_BUDGET_MARGIN = 10  # likewise each price of a budget, whose bound carries the error of a larger, priced optimum
_ROUNDING = 1e-9  # the default tolerance of `evaluate`: a cost this close to the bounds counts as inside them


@dataclass(frozen=True)
class Solution:
    """The optimum of a relay, and a policy that attains it. `solve` returns one.

    It is certified: `lower` ≤ the optimal average cost ≤ the policy's average cost ≤ `upper` is proven for the system
    with no cap on the ages, up to floating-point rounding.

    Attributes:
        system: The system.
        policy: A function from (n, 3) ages of any size to n actions. Under a budget it may give (n, 3) probabilities.
        lower: No policy within the budget has a lower average cost. Infinite where no route leads to D.
        upper: The policy's average cost is no higher. Under a budget this rests on the error estimate of `evaluate`.
        budget: The highest transmit rate allowed, or None.

    >>> best = solve(RelaySystem())
    >>> round(best.average_cost, 4)
    4.6345
    >>> best.policy([(0, 1, 1), (0, 1, 9)]).tolist()
    [0, 1]
    """

    system: RelaySystem
    policy: Policy = field(repr=False)
    lower: float
    upper: float
    budget: float | None = None
    # The optimistic model's caps and values, if they are fine enough to give the regrets.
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
        """The share of slots in which the policy sends."""
        return self._evaluation.transmit_rate

    def gap_percent(self, average_cost: float) -> float:
        """How many percent an average cost lies above the optimum.

        Args:
            average_cost: That of some policy.

        Returns:
            0 for a cost within the bounds, a negative number for one below them, and NaN if the optimum is infinite.

        >>> round(solve(RelaySystem()).gap_percent(5.0), 1)
        7.9
        """
        if math.isinf(self.lower):
            return math.nan
        nearest_inside = min(max(average_cost, self.lower), self.upper)
        if math.isclose(average_cost, nearest_inside, rel_tol=_ROUNDING):
            return 0.0
        return 100 * (average_cost / self.average_cost - 1)

    def regret(self, ages: ArrayLike) -> Floats:
        """How much more each action costs than the best one, summed over the future, if all later actions are optimal.

        Args:
            ages: One state (s, r, d) or (n, 3) of them, of any size.

        Returns:
            The regrets of O_S, O_R and O_N, in the shape of `ages`.

        Raises:
            ValueError: The ages are no state, the solution is for a budget, or no route leads to D.

        >>> solve(RelaySystem(transmit_cost=2)).regret((5, 5, 5)).tolist()  # there is nothing new to send
        [2.0, 2.0, 0.0]
        """
        return self._regrets.of_all_actions(ages)

    def regret_of(self, ages: Ages, actions: Actions) -> Floats:
        """The regret of one action in each state, for int64 arrays of shapes (n, 3) and (n,). Nothing is checked."""
        return self._regrets.of_moves(ages, actions)

    @cached_property
    def _regrets(self) -> Regrets:
        if self.budget is not None:
            raise ValueError("regret is against the optimum with no budget; use solve(system).regret")
        require_route(self.system, "there is no regret where every average is infinite")
        if self._values is None:
            return optimum_of(self.system)._regrets
        caps, gain = self._values
        return Regrets(self.system, caps, gain)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return evaluate(self.system, self.policy)


class TablePolicy:
    """The pessimistic model's optimal action inside the caps, and the fallback's everywhere else."""

    known_memoryless = True
    ignores_stale_relay = True

    def __init__(self, system: RelaySystem, actions: ActionTable) -> None:
        self._system = system
        self._actions = actions

    def __call__(self, ages: ArrayLike) -> Actions:
        ages = np.asarray(ages).astype(np.int64).reshape(-1, AGES_PER_SOURCE)
        s, r, d = ages.T
        column = np.where(r < d, r, NOTHING_NEW)
        layers, rows, columns = self._actions.shape
        inside = (s < d) & (d < layers) & (s < rows) & (column < columns)
        actions = fallback_actions(self._system, ages)
        actions[inside] = self._actions[d[inside], s[inside], column[inside]]
        return actions


def solve(system: RelaySystem, *, budget: float | None = None, tolerance: float = truncation.TOLERANCE) -> Solution:
    """The relay's policy with the lowest average cost. Where nothing can be delivered, the optimum is infinite.

    Args:
        system: The relay.
        budget: The highest transmit rate allowed, in (0, 1]. The policy may then be randomised.
        tolerance: The largest relative width of the bounds.

    Raises:
        TooLargeError: The ages spread too far.
        ConvergenceError: The bounds could not be brought that close.
    """
    check_relay(system)
    tolerance = checks.number("tolerance", tolerance, 1e-8, 1e-1)
    if budget is not None:
        budget = checks.number("budget", budget, 0, 1, above=True)
    if not system.can_deliver:
        return Solution(system, never_send, math.inf, math.inf, budget)
    if budget is None:
        return _solve_without_budget(system, tolerance)

    def solve_at_cost(transmit_cost: float) -> BoundedPolicy:
        priced = _solve_without_budget(replace(system, transmit_cost=transmit_cost), tolerance / _BUDGET_MARGIN)
        return BoundedPolicy(priced.policy, priced.lower, priced.upper)

    best = solve_budget(system, budget, solve_at_cost, tolerance)
    return Solution(system, best.policy, best.lower, best.upper, budget)


@lru_cache(maxsize=2)
def optimum_of(system: RelaySystem) -> Solution:
    """`solve`, shared by all that needs the same system's optimum."""
    return solve(system)


def check_solvable(system: RelaySystem) -> None:
    """Raises at once the TooLargeError that `solve` would start with."""
    if system.can_deliver:
        truncation.solvable_caps(system, truncation.folds_for(truncation.TOLERANCE))


def never_send(ages: ArrayLike) -> Actions:
    """As good as any policy where no route leads to D."""
    return np.full(len(np.asarray(ages)), O_N)


def _solve_without_budget(system: RelaySystem, tolerance: float) -> Solution:
    guess = min(theory.sp_average_aoi(system), theory.rp_average_aoi(system)) + truncation.patience(system)
    gain_tolerance = tolerance / _ITERATION_MARGIN
    for growth in _CAP_GROWTH:
        caps = truncation.solvable_caps(system, growth * truncation.folds_for(tolerance))
        optimistic = solve_optimistic(system, caps, guess, gain_tolerance)
        pessimistic, actions = solve_pessimistic(system, caps, optimistic, gain_tolerance)
        lower = optimistic.value * (1 - gain_tolerance)
        upper = pessimistic.value * (1 + gain_tolerance)
        if upper - lower <= tolerance * lower:
            values = (caps, optimistic) if tolerance <= truncation.TOLERANCE else None
            return Solution(system, TablePolicy(system, actions), lower, upper, _values=values)
    raise ConvergenceError(f"the bounds for {system} did not close: the optimum lies in [{lower}, {upper}]")
