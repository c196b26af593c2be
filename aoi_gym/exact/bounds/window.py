"""Which states of a priced relay need a table.

Let a transmission cost c and bring q deliveries on average. A source that delivers once in T slots then pays about T/2
a slot in age and c/(qT) in transmissions, which is least at T = √(2c/q). So it stays silent until d is near that age,
and then sends until D hears it. With a thousand sources T is in the thousands, but all decisions fall within a *window*
of d around T, whose width grows only as √T.

Everything here is an estimate. A window that is badly placed gives a weaker bound, never a wrong one.
"""

import math
from typing import NamedTuple

from aoi_gym.exact.solve.truncation import speed, tail
from aoi_gym.model import RelaySystem
from aoi_gym.support import inlined

NOTHING = -1
"""In place of r, where R has nothing that is new to D."""

_MOST_FOLDS = 10  # a tail is cut where its chance has fallen to e⁻¹⁰, which moves the optimum by less than 1e-4
_LEAST_FOLDS = 5
_SAFETY = 1.3  # on the margin that `window_of` derives, since the derivation holds only for long cycles
_TRUSTED_TAIL = 0.7  # the share of the tail of d that lies before `trusted`
_UNTRUSTED_TAIL = 0.3
_MOST_ARRIVAL_LAG = 8  # with rarer arrivals, R takes an update while it is fresh, not when it is 1/p slots old
_LARGEST_SIZE = 1e12  # far past every limit, and still a whole number


class Window(NamedTuple):
    """The values of d that have a table of s and r, and the size of that table. One such value is a *layer*.

    Attributes:
        first: The lowest layer.
        last: The highest layer.
        trusted: The last d at which the values do not yet feel the end of the window.
        cap_s: s stops growing here.
        cap_r: r stops growing here.
    """

    first: int
    last: int
    trusted: int
    cap_s: int
    cap_r: int

    @property
    def states(self) -> int:
        """The number of places in one layer. `place` lists them."""
        return 2 * (self.cap_s + 1) + min(self.cap_s + 1, self.cap_r) * self.cap_r

    @property
    def cells(self) -> int:
        """The work of one sweep. A layer below the window takes about as long as four cells."""
        return (self.last - self.first + 1) * self.states + 4 * self.first


@inlined
def place(cap_s: int, cap_r: int, s: int, r: int) -> int:
    """Where a state lies in its layer, with s and r rounded down to their caps.

    A layer has three blocks, each in the order of s: R has nothing new; R has the same update as S; R has an older one.
    """
    s = min(s, cap_s)
    if r == NOTHING:
        return s
    r = min(r, cap_r)
    block = cap_s + 1
    if r <= s:
        return block + s
    return 2 * block + s * cap_r + r - 1


def relaying_helps(source: RelaySystem) -> bool:
    """Whether the relay is of any use. If not, a broadcast is as likely to reach D, and with a fresher update."""
    return source.p_rd > source.p_sd and source.p_sr > 0


def deliveries_per_transmission(source: RelaySystem) -> float:
    """q: the most deliveries that a transmission can bring on average.

    The best way is to broadcast until D or R hears, and then to forward until D does.
    """
    if not relaying_helps(source):
        return source.p_sd
    handed_over = (1 - source.p_sd) * source.p_sr
    return (source.p_sd + handed_over) / (1 + handed_over / source.p_rd)


def service_times(source: RelaySystem) -> tuple[float, float]:
    """The least expected number of transmissions until D hears something: without, and with an update at R."""
    best_link = source.p_rd if relaying_helps(source) else source.p_sd
    return 1 / deliveries_per_transmission(source), 1 / best_link


def rough_cycle(source: RelaySystem, price: float) -> float:
    """Roughly the slots between deliveries, and the optimal average cost, if updates were always fresh.

    This is the T of the module's opening, but at least the 1/q slots that a delivery takes.
    """
    service = 1 / deliveries_per_transmission(source)
    return math.sqrt(service * (2 * (source.transmit_cost + price) + service))


def window_of(source: RelaySystem, price: float) -> Window:
    """The window of a source that pays `price` for each transmission, on top of its own transmit cost."""
    service = 1 / deliveries_per_transmission(source)
    cycle = rough_cycle(source, price)

    # An update is about this old when it is delivered.
    delay = 1 / source.p
    if relaying_helps(source):
        delay += 1 / source.p_rd

    # Beside a long cycle an error in the tails counts for less, so they may be cut sooner.
    folds = max(_MOST_FOLDS - math.log1p(cycle / (delay + service)), _LEAST_FOLDS)
    arrival_tail = tail(source.p, folds, 0.99)
    delivery_tail = tail(speed(source), folds, 0.9)
    age_tail = math.hypot(arrival_tail, delivery_tail)

    # Outside the window every update counts as fresh, which saves `delay` in each slot of the next cycle. Sending x
    # slots too early or too late costs x²/2. With this margin on both sides, leaving the window does not pay.
    margin = _SAFETY * math.sqrt(2 * cycle * delay + service * service)

    first = max(cycle - service - margin - arrival_tail / 2, 0)
    trusted = cycle + delay + _TRUSTED_TAIL * age_tail
    last = trusted + margin + _UNTRUSTED_TAIL * age_tail + 2
    cap_s = arrival_tail if source.p < 1 else 0
    cap_r = 1.0
    if relaying_helps(source):
        cap_r = tail(source.p_rd, folds, 0.9) + min(1 / source.p, _MOST_ARRIVAL_LAG) + 1
    return Window(*map(_whole, (first, last, trusted, cap_s, cap_r)))


def _whole(size: float) -> int:
    return math.ceil(size if size < _LARGEST_SIZE else _LARGEST_SIZE)  # also for NaN
