"""Adds up regrets into a gap with an interval.

For any agent whose ages stay stable, with or without memory, the long-run mean regret is its average cost less the
optimum. It is far less noisy than the cost, being zero wherever the agent acts optimally.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds import Bound
from aoi_gym.model import prices_of
from aoi_gym.sampling import BatchMeans, Outages, Slots, usual_age
from aoi_gym.sampling.outages import note_on_episodes

_UNSEEN = 3.7  # the 97.5% upper limit of a Poisson mean when the count is 0
_RUSH = 1 / 3  # sources that start together fall due together: at most this share of the cost, for one usual age


@dataclass(frozen=True)
class Gap:
    """An agent's gap to the optimum, or over a network's lower bound, and its 95% half-width. Both are in percent.

    Where `note` says that the agent stops delivering, all is infinite. With any other note, only `ci95` is.
    """

    gap_percent: float
    ci95: float
    average_aoi: float
    average_cost: float
    slots: int
    stops_delivering: bool = False
    note: str | None = None


class Ledger:
    """The slots of parallel copies of one system or network."""

    def __init__(self, bound: Bound, copies: int) -> None:
        self.bound, self._prices = bound, prices_of(bound.network)
        self._regrets, self._outages = BatchMeans(copies), Outages(bound.network, copies)
        self._charged, self._paid = bool(self._prices.any()), 0.0

    def add(self, slots: Slots, regrets: NDArray[np.float64], skipped: NDArray[np.bool_] | None = None) -> None:
        """`skipped` marks steps that were only a reset. Their regrets must be 0."""
        self._regrets.add(regrets, skipped)
        self._outages.add(slots, skipped)
        if self._charged:
            self._paid += float(self._prices[slots.actions if skipped is None else slots.actions[~skipped]].sum())

    def stalled_for(self) -> int:
        return self._outages.stalled_for()

    def gap(self, starts: float = 0) -> Gap:
        """`starts` is how often the slots began anew from a reset, which is not the steady state."""
        count, lower, network = self._regrets.count, self.bound.lower, self.bound.network
        if not count:
            return Gap(math.nan, math.inf, math.nan, math.nan, 0, note="no slot has been played yet")
        starved, note = self._outages.verdict(self._regrets.batch_length)
        if starved:
            return Gap(math.inf, math.inf, math.inf, math.inf, count, True, note)
        note = note or (note_on_episodes(network, count / starts) if starts else None)
        mean, interval = self._regrets.estimate()
        # Mistakes that are too rare to have been seen, each taken to cost a slot of age; and the bias of the starts.
        bias = (abs(mean) + _RUSH * lower * (len(network) > 1)) * usual_age(network) * starts / count
        interval = math.hypot(interval, _UNSEEN / count) + bias
        cost, ci95 = lower + mean, math.inf if note else 100 * interval / lower
        return Gap(100 * mean / lower, ci95, cost - self._paid / count, cost, count, note=note)


def pooled(gaps: Sequence[Gap]) -> Gap:
    """The mean, by slots, of the gaps on different systems."""
    if len(gaps) == 1 or not all(gap.slots for gap in gaps):
        return min(gaps, key=lambda gap: gap.slots)
    slots = sum(gap.slots for gap in gaps)
    parts = (
        np.array([np.multiply((g.gap_percent, g.ci95, g.average_aoi, g.average_cost), g.slots) for g in gaps]) / slots
    )
    percent, _, aoi, cost = parts.sum(axis=0).tolist()
    worst = max(gaps, key=lambda gap: (gap.stops_delivering, gap.note is not None))
    return Gap(percent, math.hypot(*parts[:, 1]), aoi, cost, slots, worst.stops_delivering, worst.note)
