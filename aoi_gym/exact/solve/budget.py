"""The optimum under a limit on the transmit rate.

Charge a price for each transmission. The optimum at any price, less (price − transmit_cost) × budget, is a lower
bound. The best price has two optimal policies, one on each side of the budget, and a coin between them meets it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate.evaluation import Evaluation, evaluate
from aoi_gym.model import RelaySystem
from aoi_gym.policies import Policy


class Candidate(NamedTuple):
    policy: Policy
    score: Evaluation


class MixedPolicy:
    """In each slot, follows `eager` with chance `share` and else `thrifty`."""

    ignores_stale_relay = True

    def __init__(self, eager: Policy, thrifty: Policy, share: float) -> None:
        self._eager, self._thrifty, self._share = eager, thrifty, share

    def __call__(self, ages: ArrayLike) -> NDArray[np.float64]:
        ages, certain = np.asarray(ages), np.eye(3)
        eager, thrifty = certain[np.asarray(self._eager(ages))], certain[np.asarray(self._thrifty(ages))]
        return self._share * eager + (1 - self._share) * thrifty


def solve_budget(
    system: RelaySystem, budget: float, at_price: Callable[[float], tuple[Policy, float, float]], tolerance: float
) -> tuple[Policy, float, float]:
    """A policy within the budget, a lower bound, and an upper bound. `at_price` solves the free problem."""
    lower, policy_upper = 0.0, 0.0

    def candidate(price: float) -> Candidate:
        nonlocal lower, policy_upper
        policy, priced_lower, policy_upper = at_price(price)
        lower = max(lower, priced_lower - (price - system.transmit_cost) * budget)
        return Candidate(policy, evaluate(system, policy, tolerance=tolerance / 100))

    eager = thrifty = candidate(system.transmit_cost)
    if eager.score.transmit_rate <= budget:
        return eager.policy, lower, policy_upper
    extra = eager.score.average_aoi / budget
    while (thrifty := candidate(system.transmit_cost + extra)).score.transmit_rate > budget:
        eager, extra = thrifty, 2.5 * extra

    nudge = tolerance
    for _ in range(60):
        slope = (thrifty.score.average_cost - eager.score.average_cost) / (
            eager.score.transmit_rate - thrifty.score.transmit_rate
        )
        chord = thrifty.score.average_cost - slope * (budget - thrifty.score.transmit_rate)
        prices = [slope]
        if chord - lower <= tolerance * lower / 2:
            policy, score = _mix(system, budget, eager, thrifty, tolerance / 100)
            upper = max(lower, score.average_cost + score.error)
            if upper - lower <= tolerance * lower:
                return policy, lower, upper
            # The mixture reaches states that one of the two never does, where that one is tuned to another price.
            prices, nudge = [slope * (1 - nudge), slope * (1 + nudge)], nudge * 3
        for found in map(candidate, (system.transmit_cost + max(price, 0.0) for price in prices)):
            eager, thrifty = (found, thrifty) if found.score.transmit_rate > budget else (eager, found)
    raise ConvergenceError(f"the bounds for {system} at budget {budget} did not close: [{lower}, {chord}]")


def _mix(system: RelaySystem, budget: float, eager: Candidate, thrifty: Candidate, tolerance: float) -> Candidate:
    """The mixture whose transmit rate is just within the budget."""
    from scipy.optimize import brentq

    within = [thrifty]

    def overspend(share: float) -> float:
        if share in (0, 1):
            return (eager if share else thrifty).score.transmit_rate - budget
        policy = MixedPolicy(eager.policy, thrifty.policy, share)
        score = evaluate(system, policy, tolerance=tolerance)
        if score.transmit_rate <= budget * (1 - tolerance / 2):
            within.append(Candidate(policy, score))
        miss = score.transmit_rate - budget * (1 - tolerance)  # a margin for the rate's own error
        return 0.0 if abs(miss) < budget * tolerance / 2 else miss

    brentq(overspend, 0, 1, xtol=1e-12)
    return min(within, key=lambda candidate: candidate.score.average_cost)
