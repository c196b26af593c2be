"""The optimum under a limit on the transmit rate, by Lagrangian relaxation.

Drop the limit, and charge an extra price λ ≥ 0 for each transmission. That problem's optimum, less λ × budget, is a
lower bound at every λ. At the best λ it has two optimal policies: an *eager* one that overruns the budget, and a
*thrifty* one that keeps to it. A coin between the two in each slot meets the budget, and gives the upper bound.

The best λ is found by cutting planes: the next price is the one at which the two policies so far cost the same.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate import Evaluation, evaluate
from aoi_gym.model import Action, Floats, RelaySystem
from aoi_gym.policies import Policy

_MAX_CUTS = 60  # about ten are usual
_PRICE_GROWTH = 2.5  # until a price is high enough for the budget
_NUDGE_GROWTH = 3  # from the tolerance upwards, so that the first nudge that works is not much too large
_EVALUATION_MARGIN = 100  # policies are scored this many times more finely than the bounds must close
_FINEST_SHARE = 1e-12  # never reached: the search for a mixture stops as soon as its rate is close enough


class BoundedPolicy(NamedTuple):
    """lower ≤ the optimum ≤ the policy's average cost ≤ upper."""

    policy: Policy
    lower: float
    upper: float


class _Candidate(NamedTuple):
    """A policy, with its averages at the system's own transmit cost."""

    policy: Policy
    score: Evaluation


class MixedPolicy:
    """In each slot, follows `eager` with chance `share` and else `thrifty`."""

    known_memoryless = True
    ignores_stale_relay = True

    def __init__(self, eager: Policy, thrifty: Policy, share: float) -> None:
        self._eager = eager
        self._thrifty = thrifty
        self._share = share

    def __call__(self, ages: ArrayLike) -> Floats:
        ages = np.asarray(ages)
        one_hot = np.eye(len(Action))
        eager = one_hot[np.asarray(self._eager(ages))]
        thrifty = one_hot[np.asarray(self._thrifty(ages))]
        return self._share * eager + (1 - self._share) * thrifty


def solve_budget(
    system: RelaySystem, budget: float, solve_at_cost: Callable[[float], BoundedPolicy], tolerance: float
) -> BoundedPolicy:
    """The best policy within the budget. `solve_at_cost` solves the system with no budget, at another transmit cost."""
    fine_tolerance = tolerance / _EVALUATION_MARGIN

    def scored(policy: Policy) -> _Candidate:
        return _Candidate(policy, evaluate(system, policy, tolerance=fine_tolerance))

    free = solve_at_cost(system.transmit_cost)
    eager = scored(free.policy)
    if eager.score.transmit_rate <= budget:
        return free
    lower = free.lower

    def best_at(price: float) -> _Candidate:
        """The optimal policy at this extra price. Each price tried may also raise the lower bound."""
        nonlocal lower
        priced = solve_at_cost(system.transmit_cost + price)
        lower = max(lower, priced.lower - price * budget)
        return scored(priced.policy)

    price = eager.score.average_aoi / budget  # a first guess: sending then costs as much as the age does
    thrifty = best_at(price)
    while thrifty.score.transmit_rate > budget:
        eager = thrifty
        price *= _PRICE_GROWTH
        thrifty = best_at(price)

    nudge = tolerance
    for _ in range(_MAX_CUTS):
        extra_cost = thrifty.score.average_cost - eager.score.average_cost
        price = extra_cost / (eager.score.transmit_rate - thrifty.score.transmit_rate)
        # What it would cost to divide the time between the two so as to meet the budget.
        interpolated = thrifty.score.average_cost - price * (budget - thrifty.score.transmit_rate)
        prices = [price]
        if interpolated - lower <= tolerance * lower / 2:
            mixture = _mix(system, budget, eager, thrifty, fine_tolerance)
            upper = max(lower, mixture.score.average_cost + mixture.score.error)
            if upper - lower <= tolerance * lower:
                return BoundedPolicy(mixture.policy, lower, upper)
            # The mixture reaches states that one of the two never does, and there that one is tuned to another price.
            # Prices just beside the best give two policies that suit each other.
            prices = [price * (1 - nudge), price * (1 + nudge)]
            nudge *= _NUDGE_GROWTH
        for price in prices:
            found = best_at(max(price, 0.0))
            if found.score.transmit_rate > budget:
                eager = found
            else:
                thrifty = found
    raise ConvergenceError(f"the bounds for {system} at budget {budget} did not close: [{lower}, {interpolated}]")


def _mix(system: RelaySystem, budget: float, eager: _Candidate, thrifty: _Candidate, tolerance: float) -> _Candidate:
    """The mixture whose transmit rate is just within the budget."""
    from scipy.optimize import brentq

    # A mixture's rate is only known to the tolerance, so the search aims that far below the budget.
    target = budget * (1 - tolerance)
    close_enough = budget * tolerance / 2
    within_budget = [thrifty]

    def excess_rate(share: float) -> float:
        if share == 0:
            return thrifty.score.transmit_rate - budget
        if share == 1:
            return eager.score.transmit_rate - budget
        policy = MixedPolicy(eager.policy, thrifty.policy, share)
        score = evaluate(system, policy, tolerance=tolerance)
        excess = score.transmit_rate - target
        if excess <= close_enough:
            within_budget.append(_Candidate(policy, score))
        return 0.0 if abs(excess) < close_enough else excess

    brentq(excess_rate, 0, 1, xtol=_FINEST_SHARE)
    return min(within_budget, key=lambda candidate: candidate.score.average_cost)
