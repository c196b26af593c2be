"""The two protocols against each other and against the direct link."""

import math
from typing import Literal

from aoi_gym.model import RelaySystem, check_relay
from aoi_gym.support import checks
from aoi_gym.theory.rp import rp_average_aoi
from aoi_gym.theory.sp import sp_average_aoi


def direct_average_aoi(system: RelaySystem) -> float:
    """The average age without the relay, which is infinite where there is no direct link.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        1/p + 1/p_sd − 1, in slots.

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> direct_average_aoi(RelaySystem())
    5.25
    """
    check_relay(system)
    if system.p_sd == 0:
        return math.inf
    return 1 / system.p + 1 / system.p_sd - 1


def better_protocol(system: RelaySystem) -> Literal["sp", "rp"]:
    """The protocol with the lower average age on a relay. In a tie that is SP-AoR.

    Args:
        system: A relay. Its transmit cost plays no part.

    Returns:
        "sp" or "rp".

    Raises:
        ValueError: `system` is no `RelaySystem`.

    >>> better_protocol(RelaySystem()), better_protocol(RelaySystem(p_rd=0.8))
    ('sp', 'rp')
    """
    return "rp" if rp_average_aoi(system) < sp_average_aoi(system) else "sp"


def crossover_p_sd(p_sr: float, p_rd: float) -> float:
    """The paper's f(P2, P3): at p = 1, RP-AoR is better below this `p_sd`, and SP-AoR above it.

    Args:
        p_sr: The chance that R hears S. At 0 the protocols always tie, and the result is the limit.
        p_rd: The chance that D hears R.

    Returns:
        The `p_sd` at which the two have the same average age.

    Raises:
        ValueError: A chance is outside [0, 1].

    >>> round(crossover_p_sd(0.3, 0.3), 4)
    0.1701
    """
    p2 = checks.chance("p_sr", p_sr)
    p3 = checks.chance("p_rd", p_rd)
    if p3 == 0:
        return 0.0
    # P2 and P3 scaled to sum to 1, so that tiny links do not underflow.
    u = p2 / (p2 + p3)
    v = p3 / (p2 + p3)
    # The paper has the root in the numerator, which gives 0/0 at P2 = 0.5.
    root = math.sqrt(u**2 * (p3 - 2) ** 2 + v * (8 * u + 5 * v - 6 * u * p3))
    return 2 * p3 / (2 * u + v + u * p3 + root)
