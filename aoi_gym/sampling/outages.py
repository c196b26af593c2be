"""Watches how long each source waits for a delivery, to tell when a sampled average cannot be trusted.

A *wait* counts the slots since a source's last delivery in which it had something fresher than D.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.dynamics import Ages
from aoi_gym.network import Network, parameters_of, shares_of
from aoi_gym.support import compiled

FEWEST_DELIVERIES = 100
_LONG = 30  # times a source's usual wait
_BEYOND_EXPERIENCE = 4  # times the longest wait that did end

Counts = NDArray[np.int64]


class Verdict(NamedTuple):
    starved: tuple[int, ...]
    """The sources that are no longer served."""
    note: str | None
    """Why the average has no interval, if so."""


def usual_waits(network: Network) -> NDArray[np.float64]:
    """Roughly how long each source waits under a sensible policy: for its turn, or until sending pays."""
    _, p_sd, p_sr, p_rd, cost = parameters_of(network.sources)
    speed, shares = np.maximum(np.maximum(p_sd, np.minimum(p_sr, p_rd) / 2), 1e-100), shares_of(network)
    return np.sqrt(shares / speed).sum() / np.sqrt(shares * speed) + np.sqrt(2 * cost / speed)


def usual_age(network: Network) -> float:
    """Roughly how long the slowest source takes to forget its start."""
    return float(np.max(usual_waits(network) + 1 / parameters_of(network.sources)[0]))


class Outages:
    def __init__(self, network: Network, copies: int) -> None:
        self._names, self._long = network.names, _LONG * usual_waits(network)
        self._waits = np.zeros((len(network), copies), np.int64)
        self._deliveries, self._longest_ended, self._longest_cut = np.zeros((3, len(network)), np.int64)

    def add(self, before: Ages, after: Ages, skipped: NDArray[np.bool_] | None = None) -> None:
        """The ages around the next slots, each as (slots, copies, 3N). `skipped` marks steps that were only a reset."""
        if skipped is not None:  # as if the last episode's ages were gone, and nothing was delivered
            before, after = before * ~skipped[..., None], np.where(skipped[..., None], 1, after)
        _follow(before, after, self._waits, self._deliveries, self._longest_ended, self._longest_cut)

    def stalled_for(self) -> int:
        """The longest wait that is still going on, if it is beyond all experience."""
        waits = self._waits.max(axis=1)
        return int((waits * self._beyond_experience(waits)).max())

    def verdict(self, batch_length: float) -> Verdict:
        unended = np.maximum(self._waits.max(axis=1), self._longest_cut)
        if starved := tuple(np.flatnonzero(self._beyond_experience(unended)).tolist()):
            others = f", and {len(starved) - 1} more" if len(starved) > 1 else ""
            waited = f"nothing reached D in a wait of {unended[starved[0]]:,} slots"
            return Verdict(starved, f"stops delivering{self._from(starved[0])}{others}: {waited}")
        slowest = int(self._deliveries.argmin())
        if (count := self._deliveries[slowest]) < FEWEST_DELIVERIES:
            return Verdict((), f"the run is too short, with {count} deliveries{self._from(slowest)}: use more slots")
        if (self._longest_cut > self._long).any():
            return Verdict((), f"a reset cut off a wait of {self._longest_cut.max():,} slots: use longer episodes")
        longest = np.maximum(unended, self._longest_ended)
        if (longest > np.maximum(self._long, batch_length / 4)).any():
            return Verdict((), f"the run is too short for its wait of {longest.max():,} slots: use more slots")
        return Verdict((), None)

    def _beyond_experience(self, waits: Counts) -> NDArray[np.bool_]:
        return waits > np.maximum(self._long, _BEYOND_EXPERIENCE * self._longest_ended)

    def _from(self, source: int) -> str:
        return f" from source {self._names[source]!r}" if len(self._names) > 1 else ""


@compiled
def _follow(before: Ages, after: Ages, waits: Counts, deliveries: Counts, ended: Counts, cut: Counts) -> None:
    """Free of branches, since deliveries cannot be predicted."""
    for source in range(len(waits)):
        own, count, longest_ended, longest_cut = waits[source], 0, ended[source], cut[source]
        at_s, at_d = np.uint64(3 * source), np.uint64(3 * source + 2)
        for slot in range(len(before)):
            for copy in range(len(own)):
                s, d, wait = before[slot, copy, at_s], before[slot, copy, at_d], own[copy]
                delivered, was_reset = after[slot, copy, at_d] <= d, wait > d
                longest_cut = max(longest_cut, wait * was_reset)
                wait = wait * (1 - was_reset) + (s < d)
                longest_ended = max(longest_ended, wait * delivered)
                own[copy] = wait * (1 - delivered)
                count += delivered
        deliveries[source] += count
        ended[source], cut[source] = longest_ended, longest_cut
