"""Watches how long each source waits for a delivery, to tell when a sampled average cannot be trusted.

A *wait* counts the slots since a source's last delivery in which it had something fresher than D.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Ages, Network, parameters_of, shares_of
from aoi_gym.support import compiled

FEWEST_DELIVERIES, _MOST = 100, 2**30
_LONG = 30  # times a source's usual wait
_SHORTEST_EPISODE = 10  # in usual ages
_LONGER_EPISODES = "use longer episodes, or max_episode_steps=-1"
_BEYOND_EXPERIENCE = 4  # times the longest wait that did end

Counts = NDArray[np.int32]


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


def note_on_episodes(network: Network, length: float) -> str | None:
    """Says so if episodes of this mean length are over before their fresh start has worn off."""
    if length >= (needed := _SHORTEST_EPISODE * usual_age(network)):
        return None
    return f"a fresh start every {length:,.0f} slots biases the gap, which needs {needed:,.0f}: {_LONGER_EPISODES}"


class Outages:
    def __init__(self, network: Network, copies: int) -> None:
        self._names, self._long = network.names, _LONG * usual_waits(network)
        self._counts = np.zeros((4, copies * len(network)), np.int32)

    def add(self, before: Ages, after: Ages, skipped: NDArray[np.bool_] | None = None) -> None:
        """The ages around the next slots, each as (slots, copies, 3N). `skipped` marks steps that were only a reset."""
        if skipped is not None:  # as if the last episode's ages were gone, and nothing was delivered
            before, after = before * ~skipped[..., None], np.where(skipped[..., None], 1, after)
        _follow(before.reshape(len(before), -1), after.reshape(len(after), -1), self._counts)

    def stalled_for(self) -> int:
        """The longest wait that is still going on, if it is beyond all experience."""
        waits, ended, _, _ = self._counts.reshape(4, -1, len(self._names)).max(axis=1)
        return int((waits * self._beyond_experience(waits, ended)).max())

    def verdict(self, batch_length: float) -> Verdict:
        counts = self._counts.reshape(4, -1, len(self._names))
        (waits, ended, cut, _), deliveries = counts.max(axis=1), counts[-1].sum(axis=0)
        unended = np.maximum(waits, cut)
        if starved := tuple(np.flatnonzero(self._beyond_experience(unended, ended)).tolist()):
            others = f", and {len(starved) - 1} more" if len(starved) > 1 else ""
            waited = f"nothing reached D in a wait of {unended[starved[0]]:,} slots"
            return Verdict(starved, f"stops delivering{self._from(starved[0])}{others}: {waited}")
        if (cut > np.clip(2.0 * ended, self._long / 3, self._long)).any():  # it might never have ended
            return Verdict((), f"a reset cut off a wait of {cut.max():,} slots: {_LONGER_EPISODES}")
        if (count := deliveries.min()) < FEWEST_DELIVERIES:
            slowest = self._from(int(deliveries.argmin()))
            return Verdict((), f"the run is too short, with {count} deliveries{slowest}: use more slots")
        if ((longest := np.maximum(unended, ended)) > np.maximum(self._long, batch_length / 4)).any():
            return Verdict((), f"the run is too short for its wait of {longest.max():,} slots: use more slots")
        return Verdict((), None)

    def _beyond_experience(self, waits: Counts, ended: Counts) -> NDArray[np.bool_]:
        return waits > np.maximum(self._long, _BEYOND_EXPERIENCE * ended.astype(np.float64))

    def _from(self, source: int) -> str:
        return f" from source {self._names[source]!r}" if len(self._names) > 1 else ""


@compiled
def _follow(before: Ages, after: Ages, counts: Counts) -> None:
    """For each source of each copy: its wait, the longest that ended, the longest that a reset cut, its deliveries."""
    waits, ended, cut, deliveries = counts[0], counts[1], counts[2], counts[3]
    for slot in range(len(before)):
        for i in range(len(waits)):  # free of branches, so that it vectorises
            s, d = before[slot, 3 * i], before[slot, 3 * i + 2]
            delivered, was_reset = after[slot, 3 * i + 2] <= d, waits[i] > d
            cut[i] = max(cut[i], waits[i] * was_reset)
            wait = min(waits[i] * (not was_reset) + (s < d), _MOST)
            ended[i] = max(ended[i], wait * delivered)
            waits[i], deliveries[i] = wait * (not delivered), min(deliveries[i] + delivered, _MOST)
