"""SP-AoR: Theorems 1 and 2."""

import math
from typing import NamedTuple

from aoi_gym.model import RelaySystem
from aoi_gym.theory.notation import Symbols, rounded


class SPMoments(NamedTuple):
    """The moments behind Theorem 1. All are infinite where SP-AoR delivers nothing."""

    service: float
    """E[S]: from an update's arrival to its delivery."""
    transmission: float
    """E[T]: from the first arrival after a delivery to the next delivery."""
    transmission_squared: float
    interdeparture: float
    """E[Z]: between deliveries."""
    interdeparture_squared: float


def sp_average_aoi(system: RelaySystem) -> float:
    """Theorem 1: SP-AoR's average age."""
    x = Symbols.of(system)
    delivering = x.p1 * (1 - x.alpha) + x.gamma
    return rounded((1 - x.alpha) * (1 - x.beta) / (x.p * delivering)) if delivering else math.inf


def sp_moments(system: RelaySystem) -> SPMoments:
    """SP-AoR's service and interdeparture moments."""
    x = Symbols.of(system)
    a, b = 1 - x.alpha, 1 - x.beta
    if not (delivering := x.p1 * a + x.gamma):
        return SPMoments(*[math.inf] * 5)
    # The paper's β·P2', β·p' and β·p'·P2', multiplied out because p' and P2' divide by zero at 1.
    handed_over, preempted, both = (1 - x.p) * x.relay_only, x.p * (1 - x.heard), x.p * x.relay_only
    mean = (a + handed_over) / delivering
    square = (
        a**2 * (1 + x.beta)
        + (3 - x.alpha - x.beta - x.alpha * x.beta) * handed_over
        + 2 * mean * (a**2 * preempted + (1 - x.alpha * x.beta) * both)
    ) / (a * b * delivering)
    return SPMoments(*map(rounded, (x.unpreempted_service, mean, square, *x.after_waiting(mean, square))))


def sp_optimal_p(system: RelaySystem) -> float:
    """Theorem 2: the arrival probability that is best for SP-AoR on these links; 1 if it makes no difference.

    This is the paper's root with its common factors cancelled. In that form it needs no condition on the links.
    """
    x = Symbols.of(system)
    advantage = x.relay_only * (x.p3 - x.p1)
    if advantage <= x.p1**2:
        return 1.0
    scale = x.p3 * x.heard
    return min(1.0, 1 / (rounded(1 - x.p1 / scale) + math.sqrt(rounded(advantage / scale**2))))
