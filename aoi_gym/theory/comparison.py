"""The two protocols against each other and against the direct link."""

import math
from typing import Literal

from aoi_gym.model import RelaySystem, check_relay
from aoi_gym.support import checks
from aoi_gym.theory.rp import rp_average_aoi
from aoi_gym.theory.sp import sp_average_aoi


def direct_average_aoi(system: RelaySystem) -> float:
    """The average age without the relay."""
    return 1 / system.p + 1 / system.p_sd - 1 if check_relay(system).p_sd else math.inf


def better_protocol(system: RelaySystem) -> Literal["sp", "rp"]:
    """The protocol with the lower average age; SP-AoR in a tie."""
    return "rp" if rp_average_aoi(system) < sp_average_aoi(system) else "sp"


def crossover_p_sd(p_sr: float, p_rd: float) -> float:
    """The paper's f(P2, P3): at p = 1, RP-AoR is better below this `p_sd` and SP-AoR above it.

    The root is rationalised, which removes the 0/0 at P2 = 0.5. At P2 = 0 the protocols tie, and this is the limit.
    """
    p2, p3 = checks.chance("p_sr", p_sr), checks.chance("p_rd", p_rd)
    if not p3:
        return 0.0
    u, v = p2 / (p2 + p3), p3 / (p2 + p3)  # scaled to sum to 1, so that tiny links do not underflow
    root = math.sqrt(u**2 * (p3 - 2) ** 2 + v * (8 * u + 5 * v - 6 * u * p3))
    return 2 * p3 / (2 * u + v + u * p3 + root)
