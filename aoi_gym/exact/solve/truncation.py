"""How far the ages spread under a good policy. A first guess suffices: bad caps give wide bounds, never wrong ones."""

import math
from typing import NamedTuple

from aoi_gym.errors import TooLargeError
from aoi_gym.model import RelaySystem

TOLERANCE = 1e-6
MAX_TABLE = 500_000_000
"""The most cells in the policy's table, at one byte each."""


class Caps(NamedTuple):
    """s ≤ r < d."""

    s: int
    r: int
    d: int


def depth(tolerance: float) -> float:
    """How many e-folds of each tail to keep."""
    return 14 - math.log(tolerance)


def speed(system: RelaySystem) -> float:
    """The rate, per slot, at which the chance of a pending update still being undelivered decays."""
    return max(system.p_sd, min(system.p_rd, system.p_sd + system.p_sr - system.p_sd * system.p_sr))


def patience(system: RelaySystem) -> float:
    """Roughly the age up to which waiting pays."""
    return math.sqrt(2 * system.transmit_cost / speed(system))


def tail(chance: float, folds: float, surest: float = 0.6) -> float:
    """The slots in which the odds of still waiting for something fall by so many e-folds."""
    return folds / -math.log1p(-min(chance, surest))


def _extent(system: RelaySystem, folds: float) -> tuple[float, float, float]:
    arrival, pending = tail(system.p, folds), tail(speed(system), folds)
    d = math.hypot(arrival, pending) + 2 * patience(system) + 32
    r = d - 1 if system.transmit_cost else pending + 16  # with a cost, an update may wait long
    return min(r, arrival), r, d


def table_size(system: RelaySystem) -> float:
    """The cells that `solve` needs by default. Its time is in proportion."""
    return math.prod(_extent(system, depth(TOLERANCE)))


def solvable_caps(system: RelaySystem, folds: float) -> Caps:
    s, r, d = _extent(system, folds)
    if not s * r * d <= MAX_TABLE:
        raise TooLargeError(
            f"the optimum of {system} needs a table of {s * r * d:.1e} cells, and the limit is {MAX_TABLE:.0e}; "
            "use aoi_gym.theory for the protocols' averages and aoi_gym.simulate for any policy's"
        )
    return Caps(int(s), int(r), int(d))
