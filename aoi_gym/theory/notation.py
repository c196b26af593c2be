"""The paper's symbols, as exact fractions.

Its formulas subtract nearly equal numbers where a chance is close to 0 or 1. With fractions nothing cancels or
underflows, and each result is rounded to a float once, at the end.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from aoi_gym.model import RelaySystem, check_relay


@dataclass(frozen=True)
class Symbols:
    """p, and the paper's P1, P2 and P3, which are `p_sd`, `p_sr` and `p_rd`."""

    p: Fraction
    p1: Fraction
    p2: Fraction
    p3: Fraction

    @classmethod
    def of(cls, system: RelaySystem) -> "Symbols":
        check_relay(system)
        return cls(Fraction(system.p), Fraction(system.p_sd), Fraction(system.p_sr), Fraction(system.p_rd))

    @property
    def relay_only(self) -> Fraction:
        """The chance that R hears a broadcast and D does not."""
        return self.p2 * (1 - self.p1)

    @property
    def heard(self) -> Fraction:
        """The chance that R or D hears a broadcast."""
        return self.p1 + self.relay_only

    @property
    def alpha(self) -> Fraction:
        """The chance that a forward fails and no update arrives."""
        return (1 - self.p) * (1 - self.p3)

    @property
    def beta(self) -> Fraction:
        """The chance that nobody hears a broadcast and no update arrives."""
        return (1 - self.p) * (1 - self.heard)

    @property
    def gamma(self) -> Fraction:
        """The chance that R alone hears a broadcast, no update arrives, and the first forward succeeds."""
        return (1 - self.p) * self.relay_only * self.p3

    @property
    def delivering(self) -> Fraction:
        """P1·(1 − α) + γ, which is in proportion to the chance that an update reaches D before the next one arrives."""
        return self.p1 * (1 - self.alpha) + self.gamma

    @property
    def unpreempted_service(self) -> Fraction:
        """The mean service time of such an update: its broadcasts, and its forwards if it goes through R."""
        share_relayed = self.gamma / self.delivering if self.p1 > 0 else Fraction(1)
        return 1 / (1 - self.beta) + share_relayed / (1 - self.alpha)

    def after_waiting(self, mean: Fraction, square: Fraction) -> tuple[Fraction, Fraction]:
        """E[W + T] and E[(W + T)²], from E[T] and E[T²]. W is the geometric wait for an arrival."""
        wait = (1 - self.p) / self.p
        wait_squared = wait * (2 - self.p) / self.p
        return wait + mean, wait_squared + 2 * wait * mean + square


def rounded(value: Fraction) -> float:
    """The nearest float, or infinity past the largest one."""
    try:
        return float(value)
    except OverflowError:
        return math.inf


def square_root(value: Fraction) -> Fraction:
    """To 64 bits or more, also of a number that is too large or too small for a float."""
    return Fraction(math.isqrt(value.numerator * value.denominator * 4**64), value.denominator * 2**64)
