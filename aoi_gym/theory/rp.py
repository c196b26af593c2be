"""RP-AoR: Theorems 3 and 4."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from aoi_gym.model import RelaySystem
from aoi_gym.theory.notation import Symbols, rounded


class RPMoments(NamedTuple):
    """The moments behind Theorem 3, given that the last delivery left the system empty or busy.

    Where RP-AoR stops delivering, the times are infinite and `p_empty` is 0.
    """

    p_empty: float
    """Pr(Υ): the chance that a delivery leaves nothing to send."""
    waiting: float
    """E[H]: from an update's arrival to its first broadcast."""
    service_empty: float
    """E[S | Υ]: from its first broadcast to its delivery."""
    service_busy: float
    interdeparture_empty: float
    """E[Z | Υ]: the time to the next delivery."""
    interdeparture_squared_empty: float
    interdeparture_busy: float
    """E[Z | not Υ], which is also E[T]."""
    interdeparture_squared_busy: float


def rp_average_aoi(system: RelaySystem) -> float:
    """Theorem 3: RP-AoR's average age."""
    if (moments := _exact_moments(system)) is None:
        return math.inf
    empty, waiting, service_empty, service_busy, z_empty, zz_empty, z_busy, zz_busy = moments
    area = empty * ((waiting + service_empty) * z_empty + zz_empty / 2)
    area += (1 - empty) * ((waiting + service_busy) * z_busy + zz_busy / 2)
    return rounded(area / (empty * z_empty + (1 - empty) * z_busy) - Fraction(1, 2))


def rp_moments(system: RelaySystem) -> RPMoments:
    """RP-AoR's waiting, service and interdeparture moments."""
    moments = _exact_moments(system)
    return RPMoments(0.0, *[math.inf] * 7) if moments is None else RPMoments(*map(rounded, moments))


def rp_stationary_distribution(system: RelaySystem) -> tuple[float, ...]:
    """(π₀₀, π₀₁, π₁₀, π₁₁): whether, at the end of a slot, S holds the freshest update and R one that D lacks."""
    x = _symbols(system)
    weights = (
        x.p3 * (x.p * x.p1 + (1 - x.p - x.beta) * x.p3),
        x.p * x.relay_only * x.p3,
        x.p * x.p3 * (x.p * (1 - x.p1) + x.beta * x.p3),
        x.p**2 * x.relay_only * (1 - x.p3),
    )
    return tuple(float(weight / sum(weights)) for weight in weights)


def rp_optimal_p(system: RelaySystem) -> float:
    """The arrival probability that is best for RP-AoR on these links; 1 if it makes no difference.

    Theorem 4 says 1, which can fail where the relay's links are not both better than the direct one.
    """
    from scipy.optimize import minimize_scalar

    def average(p: float) -> float:
        return rp_average_aoi(replace(system, p=float(p)))

    x = Symbols.of(system)
    if x.p1 < min(x.p2, x.p3) or math.isinf(at_one := average(1)):
        return 1.0
    grid = np.geomspace(1 / at_one, 1, 40)  # the average is at least 1/p, so no smaller p can win
    best = int(np.argmin([average(p) for p in grid]))
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(average, bounds=bracket, method="bounded", options={"xatol": 1e-9 * bracket[0]})
    return float(found.x) if found.fun < at_one else 1.0


def _symbols(system: RelaySystem) -> Symbols:
    """Where the relay never gets ahead of D its link cannot matter, and 1 avoids the formulas' 0/0."""
    x = Symbols.of(system)
    return x if x.relay_only else replace(x, p3=Fraction(1))


def _exact_moments(system: RelaySystem) -> tuple[Fraction, ...] | None:
    x = _symbols(system)
    if not (x.heard and x.p3):
        return None
    a, b = 1 - x.alpha, 1 - x.beta
    # T is a geometric time until somebody hears, plus another on the relay's link if that was R alone.
    forwarding = x.relay_only / x.heard / x.p3
    mean = 1 / x.heard + forwarding
    square = (2 - x.heard) / x.heard**2 + forwarding * (2 / x.heard + (2 - x.p3) / x.p3)
    return (
        (x.p * x.p1 + (1 - x.p - x.beta) * x.p3) / (a * x.heard),
        x.p * (1 - x.p) * x.relay_only / (a**2 * b),
        x.unpreempted_service,
        2 / x.p3 + 1 / b - (x.p3**2 * (1 - x.p) + x.p) / (x.p3 * a),
        *x.after_waiting(mean, square),
        mean,
        square,
    )
