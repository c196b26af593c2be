"""The paper's symbols as exact fractions, so that nothing cancels or underflows near 0 and 1."""

import math
from dataclasses import dataclass
from fractions import Fraction

from aoi_gym.model import RelaySystem, check_relay


@dataclass(frozen=True)
class Symbols:
    p: Fraction
    p1: Fraction
    p2: Fraction
    p3: Fraction

    @classmethod
    def of(cls, system: RelaySystem) -> "Symbols":
        return cls(*map(Fraction, (check_relay(system).p, *system.links)))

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
        return (1 - self.p) * (1 - self.p3)

    @property
    def beta(self) -> Fraction:
        return (1 - self.p) * (1 - self.heard)

    @property
    def gamma(self) -> Fraction:
        return (1 - self.p) * self.relay_only * self.p3

    @property
    def unpreempted_service(self) -> Fraction:
        """The mean service time of an update that reaches D before the next one arrives."""
        relayed = self.gamma / (self.p1 * (1 - self.alpha) + self.gamma) if self.p1 else Fraction(1)
        return 1 / (1 - self.beta) + relayed / (1 - self.alpha)

    def after_waiting(self, mean: Fraction, square: Fraction) -> tuple[Fraction, Fraction]:
        """The first two moments of a time with these moments, plus the wait W for an arrival."""
        wait = (1 - self.p) / self.p
        return mean + wait, square + 2 * wait * mean + wait * (2 - self.p) / self.p


def rounded(value: Fraction) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf
