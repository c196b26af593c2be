"""RP-AoR, in which the relay forwards until D has its update, whatever arrives meanwhile: Theorems 3 and 4.

A delivery leaves the system *empty* (the paper's Υ) if S has nothing newer to send, and otherwise *busy*.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from aoi_gym.model import RelaySystem
from aoi_gym.theory.notation import Symbols, rounded

_GRID_POINTS = 40  # values of p among which the search for the best one picks its bracket
_P_TOLERANCE = 1e-9  # relative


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


class _Case(NamedTuple):
    """The deliveries that leave the system empty, or those that leave it busy."""

    chance: Fraction
    service: Fraction
    interdeparture: Fraction
    interdeparture_squared: Fraction


def rp_average_aoi(system: RelaySystem) -> float:
    """Theorem 3: RP-AoR's average age on a relay, which is infinite where it stops delivering.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        The average age at D, in slots.

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> round(rp_average_aoi(RelaySystem()), 4)
    6.1603
    """
    x = _symbols(system)
    if _stops_delivering(x):
        return math.inf
    # The average is the mean area under the age between two deliveries, over the mean time between them.
    area = Fraction(0)
    time = Fraction(0)
    for case in _cases(x):
        age_at_delivery = _waiting(x) + case.service
        area += case.chance * (age_at_delivery * case.interdeparture + case.interdeparture_squared / 2)
        time += case.chance * case.interdeparture
    return rounded(area / time - Fraction(1, 2))


def rp_moments(system: RelaySystem) -> RPMoments:
    """The moments of RP-AoR's waiting and service times, and of the time between its deliveries.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        `p_empty` is the paper's Pr(Υ), and `waiting` its E[H]. `service_`, `interdeparture_` and
        `interdeparture_squared_`, each with `empty` or `busy`, are E[S], E[Z] and E[Z²] given Υ or not.

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> rp_moments(RelaySystem(p=1, p_sd=0.25, p_sr=0)).interdeparture_busy
    4.0
    """
    x = _symbols(system)
    if _stops_delivering(x):
        return RPMoments._make(math.inf for _ in RPMoments._fields)._replace(p_empty=0.0)
    empty, busy = _cases(x)
    return RPMoments(
        p_empty=rounded(empty.chance),
        waiting=rounded(_waiting(x)),
        service_empty=rounded(empty.service),
        service_busy=rounded(busy.service),
        interdeparture_empty=rounded(empty.interdeparture),
        interdeparture_squared_empty=rounded(empty.interdeparture_squared),
        interdeparture_busy=rounded(busy.interdeparture),
        interdeparture_squared_busy=rounded(busy.interdeparture_squared),
    )


def rp_stationary_distribution(system: RelaySystem) -> tuple[float, ...]:
    """(π₀₀, π₀₁, π₁₀, π₁₁): whether, at the end of a slot, S holds the freshest update and R one that D lacks.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        The four long-run shares, which sum to 1.

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> [round(share, 3) for share in rp_stationary_distribution(RelaySystem(p=0.6))]
    [0.153, 0.266, 0.208, 0.373]
    """
    x = _symbols(system)
    neither = x.p3 * (x.p * x.p1 + (1 - x.p - x.beta) * x.p3)  # corrected: see docs/theory.md
    relay_alone = x.p * x.relay_only * x.p3
    source_alone = x.p * x.p3 * (x.p * (1 - x.p1) + x.beta * x.p3)
    both = x.p**2 * x.relay_only * (1 - x.p3)
    weights = (neither, relay_alone, source_alone, both)
    return tuple(float(weight / sum(weights)) for weight in weights)


def rp_optimal_p(system: RelaySystem) -> float:
    """The arrival probability that is best for RP-AoR on these links, or 1 if it makes no difference.

    Theorem 4 says 1. That can fail unless both of the relay's links beat the direct one, so there we search.

    Args:
        system: A relay. Only its links count.

    Returns:
        A chance in (0, 1].

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> rp_optimal_p(RelaySystem())
    1.0
    >>> round(rp_optimal_p(RelaySystem(1, 0.634, 0.274, 0.05)), 1)
    0.2
    """
    from scipy.optimize import minimize_scalar

    def average(p: float) -> float:
        return rp_average_aoi(replace(system, p=float(p)))

    x = Symbols.of(system)
    if x.p1 < min(x.p2, x.p3):
        return 1.0
    at_one = average(1)
    if math.isinf(at_one):
        return 1.0

    grid = np.geomspace(1 / at_one, 1, _GRID_POINTS)  # the average is at least 1/p, so no smaller p can win
    best = int(np.argmin([average(p) for p in grid]))
    low = grid[max(best - 1, 0)]
    high = grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(average, bounds=(low, high), method="bounded", options={"xatol": _P_TOLERANCE * low})
    return float(found.x) if found.fun < at_one else 1.0


def _symbols(system: RelaySystem) -> Symbols:
    x = Symbols.of(system)
    if x.relay_only == 0:
        return replace(x, p3=Fraction(1))  # R never gets ahead of D, so its link cannot matter, and 1 avoids 0/0
    return x


def _stops_delivering(x: Symbols) -> bool:
    return x.heard == 0 or x.p3 == 0


def _waiting(x: Symbols) -> Fraction:
    return x.p * (1 - x.p) * x.relay_only / ((1 - x.alpha) ** 2 * (1 - x.beta))


def _cases(x: Symbols) -> tuple[_Case, _Case]:
    """The empty case and the busy one."""
    # T is a geometric time until somebody hears, plus another on the relay's link if that was R alone.
    forwarding = x.relay_only / x.heard / x.p3
    mean = 1 / x.heard + forwarding
    square = (2 - x.heard) / x.heard**2 + forwarding * (2 / x.heard + (2 - x.p3) / x.p3)

    p_empty = (x.p * x.p1 + (1 - x.p - x.beta) * x.p3) / ((1 - x.alpha) * x.heard)
    service_busy = 2 / x.p3 + 1 / (1 - x.beta) - (x.p3**2 * (1 - x.p) + x.p) / (x.p3 * (1 - x.alpha))
    empty = _Case(p_empty, x.unpreempted_service, *x.after_waiting(mean, square))
    busy = _Case(1 - p_empty, service_busy, mean, square)
    return empty, busy
