"""Which states of a priced source need a table.

At a price c for each transmission, a source stays silent until d is near √(2c/q), and then sends until D hears it.
With a thousand sources that age is in the thousands, but all decisions fall within a *window* of d around it, whose
width grows only as the age's square root. A window that is badly placed gives a weaker bound, never a wrong one.
"""

import math
from typing import NamedTuple

from aoi_gym.exact.solve.truncation import speed, tail
from aoi_gym.model import RelaySystem
from aoi_gym.support import inlined

NONE = -1
"""In place of r, where R has nothing new."""


class Window(NamedTuple):
    first: int
    last: int
    trusted: int
    """The last d at which the values do not yet feel the end of the window."""
    cap_s: int
    cap_r: int

    @property
    def states(self) -> int:
        """In one layer."""
        return 2 * (self.cap_s + 1) + min(self.cap_s + 1, self.cap_r) * self.cap_r

    @property
    def cells(self) -> int:
        """All that a sweep visits."""
        return (self.last - self.first + 1) * self.states + 4 * self.first


@inlined
def place(cap_s: int, cap_r: int, s: int, r: int) -> int:
    """A state's place in its layer, with s and r rounded down to their caps. r = s has a place up to `cap_s`."""
    s = min(s, cap_s)
    if r == NONE:
        return s
    return cap_s + 1 + s if min(r, cap_r) <= s else 2 * (cap_s + 1) + s * cap_r + min(r, cap_r) - 1


def relaying_helps(source: RelaySystem) -> bool:
    """Otherwise a broadcast is always at least as likely to reach D, and with a fresher update."""
    return source.p_rd > source.p_sd and source.p_sr > 0


def yield_of(source: RelaySystem) -> float:
    """q: the most deliveries that a transmission can bring on average."""
    if not relaying_helps(source):
        return source.p_sd
    handed_over = (1 - source.p_sd) * source.p_sr
    return (source.p_sd + handed_over) / (1 + handed_over / source.p_rd)


def rough_cycle(source: RelaySystem) -> float:
    """Roughly the slots between deliveries, and the optimal average cost, if updates were always fresh."""
    service = 1 / yield_of(source)
    return math.sqrt(service * (2 * source.transmit_cost + service))


def window_of(source: RelaySystem) -> Window:
    service, cycle, relays = 1 / yield_of(source), rough_cycle(source), relaying_helps(source)
    delay = 1 / source.p + relays / max(source.p_rd, 1e-300)
    folds = max(10 - math.log1p(cycle / (delay + service)), 5)  # beside a long cycle, an error in the tails is small
    arrival, pending = tail(source.p, folds, 0.99), tail(speed(source), folds, 0.9)
    # Outside the window no update is ever late. From this far away, that is not worth sending early or waiting for.
    lure = 1.3 * math.sqrt(2 * cycle * delay + service * service)
    trusted = cycle + delay + 0.7 * math.hypot(arrival, pending)
    sizes = (
        max(cycle - service - lure - arrival / 2, 0),
        trusted + lure + 0.3 * math.hypot(arrival, pending) + 2,
        trusted,
        arrival if source.p < 1 else 0,
        tail(source.p_rd, folds, 0.9) + min(1 / source.p, 8) + 1 if relays else 1,
    )
    return Window(*(math.ceil(size if size < 1e12 else 1e12) for size in sizes))
