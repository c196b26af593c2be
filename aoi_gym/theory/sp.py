"""SP-AoR, in which each new update takes the place of the one on its way: Theorems 1 and 2."""

import math
from fractions import Fraction
from typing import NamedTuple

from aoi_gym.model import RelaySystem
from aoi_gym.theory.notation import Symbols, rounded, square_root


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
    """Theorem 1: SP-AoR's average age on a relay, which is infinite where it delivers nothing.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        The average age at D, in slots.

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> round(sp_average_aoi(RelaySystem()), 4)
    4.9458
    """
    x = Symbols.of(system)
    if x.delivering == 0:
        return math.inf
    return rounded((1 - x.alpha) * (1 - x.beta) / (x.p * x.delivering))


def sp_moments(system: RelaySystem) -> SPMoments:
    """The moments of SP-AoR's service time, and of the time between its deliveries.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        `service` is the paper's E[S]; `transmission` and `transmission_squared` are E[T] and E[T²]; `interdeparture`
        and `interdeparture_squared` are E[Z] and E[Z²].

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> sp_moments(RelaySystem(p=1, p_sd=0.25)).interdeparture
    4.0
    """
    x = Symbols.of(system)
    if x.delivering == 0:
        return SPMoments._make(math.inf for _ in SPMoments._fields)

    # The paper's β·P2', β·p' and β·p'·P2', multiplied out because p' and P2' divide by zero at 1.
    handed_over = (1 - x.p) * x.relay_only
    preempted_at_source = x.p * (1 - x.heard)
    preempted_at_relay = x.p * x.relay_only

    mean = (1 - x.alpha + handed_over) / x.delivering
    first_update = (1 - x.alpha) ** 2 * (1 + x.beta) + (3 - x.alpha - x.beta - x.alpha * x.beta) * handed_over
    later_updates = (1 - x.alpha) ** 2 * preempted_at_source + (1 - x.alpha * x.beta) * preempted_at_relay
    square = (first_update + 2 * mean * later_updates) / ((1 - x.alpha) * (1 - x.beta) * x.delivering)
    interdeparture, interdeparture_squared = x.after_waiting(mean, square)
    return SPMoments(
        service=rounded(x.unpreempted_service),
        transmission=rounded(mean),
        transmission_squared=rounded(square),
        interdeparture=rounded(interdeparture),
        interdeparture_squared=rounded(interdeparture_squared),
    )


def sp_optimal_p(system: RelaySystem) -> float:
    """Theorem 2: the arrival probability that is best for SP-AoR on these links, or 1 if it makes no difference.

    This is the paper's root with its common factors cancelled. In that form it needs no condition on the links.

    Args:
        system: A relay. Only its links count.

    Returns:
        A chance in (0, 1].

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> round(sp_optimal_p(RelaySystem()), 3)
    0.826
    """
    x = Symbols.of(system)
    relay_advantage = x.relay_only * (x.p3 - x.p1)
    if relay_advantage <= x.p1**2:
        return 1.0
    scale = x.p3 * x.heard
    slots_between_arrivals = 1 - x.p1 / scale + square_root(relay_advantage / scale**2)
    return rounded(1 / max(slots_between_arrivals, Fraction(1)))
