"""Where to truncate the ages: a guess at how far they spread under a good policy.

Each age is made of geometric waits, for an arrival or for a link. A cap keeps so many *e-folds* of such a wait: after k
of them, the chance of still waiting is e^−k. A guess is enough, since poor caps give wide bounds but never wrong ones,
and the solver then tries larger ones.
"""

import math
from typing import NamedTuple

from aoi_gym.errors import TooLargeError
from aoi_gym.model import RelaySystem

TOLERANCE = 1e-6
"""The default relative width of the bounds."""

MAX_TABLE = 500_000_000
"""The most cells in the policy's table, at one byte each."""

# The pessimistic model charges dearly for leaving the caps, so the chance of that has to lie well below the tolerance.
# 14 e-folds are a factor of about a million.
_SPARE_FOLDS = 14

# With good links the tails are a few slots long, and a policy's own detours matter as much. These slots cover them.
_SPARE_R = 16
_SPARE_D = 32


class Caps(NamedTuple):
    """The largest of each age that the solver follows. s ≤ r < d."""

    s: int
    r: int
    d: int


def folds_for(tolerance: float) -> float:
    """How many e-folds of each wait to keep, for bounds of this relative width."""
    return _SPARE_FOLDS - math.log(tolerance)


def speed(system: RelaySystem) -> float:
    """Roughly the chance, per slot, that a pending update gets on by the better route.

    The route over the relay is as fast as its slower step: that R or D hears S, and that D hears R.
    """
    heard_by_either = system.p_sd + system.p_sr - system.p_sd * system.p_sr
    return max(system.p_sd, min(system.p_rd, heard_by_either))


def patience(system: RelaySystem) -> float:
    """Roughly the age up to which waiting pays.

    Delivering every a slots costs a/2 in age and transmit_cost / (speed·a) in sending. This a makes the sum least.
    """
    return math.sqrt(2 * system.transmit_cost / speed(system))


def slots_between_deliveries(system: RelaySystem) -> float:
    """Roughly, under a good policy."""
    return 1 / system.p + 1 / speed(system) + patience(system)


def tail(chance: float, folds: float, surest: float = 0.6) -> float:
    """The slots that make so many e-folds of the wait for an event with this chance a slot.

    A chance above `surest` counts as that, as the length would otherwise shrink to nothing.
    """
    return folds / -math.log1p(-min(chance, surest))


def table_size(system: RelaySystem) -> float:
    """The cells that `solve` needs by default. Its time is in proportion."""
    return math.prod(_largest_ages(system, folds_for(TOLERANCE)))


def solvable_caps(system: RelaySystem, folds: float) -> Caps:
    """The caps that keep so many e-folds. Raises TooLargeError if their table would pass the limit."""
    s, r, d = _largest_ages(system, folds)
    cells = s * r * d
    if not cells <= MAX_TABLE:  # also refuses NaN
        raise TooLargeError(
            f"the optimum of {system} needs a table of {cells:.1e} cells, and the limit is {MAX_TABLE:.0e}; "
            "use aoi_gym.theory for the protocols' averages and aoi_gym.simulate for any policy's"
        )
    return Caps(int(s), int(r), int(d))


def _largest_ages(system: RelaySystem, folds: float) -> tuple[float, float, float]:
    """The caps as floats, which may be too large for any table."""
    until_arrival = tail(system.p, folds)
    until_delivery = tail(speed(system), folds)
    # d grows through both waits. They are seldom long together, so their sum would be too much.
    d = math.hypot(until_arrival, until_delivery) + 2 * patience(system) + _SPARE_D
    # s and r matter only while their update is still to be delivered. That is not long, unless sending costs.
    r = d - 1 if system.transmit_cost else until_delivery + _SPARE_R
    s = min(r, until_arrival)
    return s, r, d
