"""Tells when a sampled average cannot be trusted: a source is no longer served, or the run is too short.

A run is finite, so it cannot prove that a source waits for ever. We call a source *starved* when its present wait is
beyond all experience: far longer than is usual on the system, and than any wait that did end.

A relay's cost is its age, so its waits tell all. A custom source may wait for ever at a finite cost, as under a
deadline, or have an infinite average though it is served, so `divergence.py` judges it by its costs.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Ages, Flags, Floats, System, ages_of
from aoi_gym.sampling.divergence import Climbs, CostSeries, Trend
from aoi_gym.sampling.slots import Slots
from aoi_gym.sampling.timescales import usual_waits
from aoi_gym.support import compiled, inlined

FEWEST_DELIVERIES = 100  # from each relay, for the batch means to be nearly normal
_LONG = 30  # times a source's usual wait, which chance alone gives once in e^30 waits
_BEYOND_EXPERIENCE = 4  # times the longest wait that did end
_WAITS_PER_BATCH = 4  # a longer wait ties neighbouring batches together
_LONGER_EPISODES = "use longer episodes, or max_episode_steps=-1"

_HIGHEST_COUNT = 2**30  # so that 32 bits will do, which halves the time
_MANY_RELAYS = 16  # from here on, vector instructions across the relays are quicker: at thousands, five times

Counts = NDArray[np.int32]
Count = tuple[Any, Any, Any, Any]
"""A relay's wait, its longest wait that ended, its longest that a reset cut off, and its deliveries."""
_WAIT, _ENDED, _CUT, _DELIVERIES = range(4)


class Verdict(NamedTuple):
    starved: tuple[int, ...]
    """The sources that are no longer served, and whose cost is therefore infinite."""
    note: str | None
    """Why the average has no interval, if so."""


class Outages:
    """Follows the slots of parallel copies of any system, and gives the verdict on their average."""

    def __init__(self, system: System, copies: int) -> None:
        long_waits = _LONG * usual_waits(system)
        self._names = system.names
        self._watches: list[_RelayWatch | _CustomWatch] = []
        is_relay = np.array([source.is_relay for source in system.sources])
        if is_relay.any():
            self._watches.append(_RelayWatch(system, np.flatnonzero(is_relay), long_waits, copies))
        if not is_relay.all():
            self._watches.append(_CustomWatch(system, np.flatnonzero(~is_relay), long_waits, copies))

    def add(self, slots: Slots, skipped: Flags | None = None) -> None:
        """The next slots. `skipped`, as (slots, copies), marks those that were not played, whatever they hold."""
        for watch in self._watches:
            watch.add(slots, skipped)

    def stalled_for(self) -> int:
        """The longest wait of a starved source that is still going on, or 0."""
        return max(watch.stalled_for() for watch in self._watches)

    def verdict(self, batch_length: float) -> Verdict:
        """The verdict on an interval that comes from batches of so many slots."""
        starved = {source: sign for watch in self._watches for source, sign in watch.starved().items()}
        if starved:
            first = min(starved)
            others = f", and {len(starved) - 1} more" if len(starved) > 1 else ""
            note = f"stops delivering{_from(self._names, first)}{others}: {starved[first]}"
            return Verdict(tuple(sorted(starved)), note)
        doubts = [watch.doubt(batch_length) for watch in self._watches]
        return Verdict((), next(filter(None, doubts), None))


class _RelayWatch:
    """A relay's *wait* counts the slots since its last delivery in which S had something fresher than D."""

    def __init__(self, system: System, relays: NDArray[np.intp], long_waits: Floats, copies: int) -> None:
        layout = system.layout
        self._names = system.names
        self._relays = relays
        self._columns = slice(None) if layout.relays_only else np.r_[tuple(map(layout.columns, relays))]
        self._long = long_waits[relays]
        self._long[[not system.sources[relay].can_deliver for relay in relays]] = 0  # any wait is for ever
        self._counts = np.zeros((4, copies, len(relays)), np.int32)

    def add(self, slots: Slots, skipped: Flags | None) -> None:
        before = slots.before[..., self._columns]
        after = slots.after[..., self._columns]
        if skipped is not None:  # as a slot in which S has no news and D gets none, at an age that shows no reset
            before = np.where(skipped[..., None], _HIGHEST_COUNT, before)
            after = np.where(skipped[..., None], _HIGHEST_COUNT + 1, after)
        counts = self._counts.reshape(len(self._counts), -1)
        follow = _follow_slot_by_slot if counts.shape[1] >= _MANY_RELAYS else _follow_relay_by_relay
        follow(_rows(before), _rows(after), counts)

    def stalled_for(self) -> int:
        waits = self._longest(_WAIT)
        return int(waits.max(initial=0, where=self._beyond_experience(waits)))

    def starved(self) -> dict[int, str]:
        unended = self._longest(_WAIT, _CUT)
        return {
            int(self._relays[index]): f"nothing reached D in a wait of {unended[index]:,} slots"
            for index in np.flatnonzero(self._beyond_experience(unended))
        }

    def doubt(self, batch_length: float) -> str | None:
        cut = self._longest(_CUT)
        might_never_end = np.clip(2.0 * self._longest(_ENDED), self._long / 3, self._long)
        if (cut > might_never_end).any():
            return f"a reset cut off a wait of {cut.max():,} slots: {_LONGER_EPISODES}"
        deliveries = self._counts[_DELIVERIES].sum(axis=0)
        if deliveries.min() < FEWEST_DELIVERIES:
            slowest = _from(self._names, self._relays[deliveries.argmin()])
            return f"the run is too short, with {deliveries.min()} deliveries{slowest}: use more slots"
        longest = self._longest(_WAIT, _CUT, _ENDED)
        if (longest > np.maximum(self._long, batch_length / _WAITS_PER_BATCH)).any():
            return f"the run is too short for its wait of {longest.max():,} slots: use more slots"
        return None

    def _longest(self, *kinds: int) -> NDArray[np.int64]:
        """For each relay, over all copies."""
        return self._counts[list(kinds)].max(axis=(0, 1)).astype(np.int64)

    def _beyond_experience(self, waits: NDArray[np.int64]) -> Flags:
        return waits > np.maximum(self._long, _BEYOND_EXPERIENCE * self._longest(_ENDED))


class _CustomWatch:
    """A custom source is starved if one of its `ages` climbs beyond all experience, and its cost climbs with it."""

    def __init__(self, system: System, sources: NDArray[np.intp], long_waits: Floats, copies: int) -> None:
        self._names = system.names
        self._climbs = Climbs(system, sources, long_waits, _BEYOND_EXPERIENCE, copies)
        self._costs = CostSeries(copies)

    def add(self, slots: Slots, skipped: Flags | None) -> None:
        played = np.ones(slots.costs.shape, np.bool_) if skipped is None else ~skipped
        self._climbs.add(slots, played)
        self._costs.add(slots.costs, played)

    def stalled_for(self) -> int:
        climbs = self._climbs.beyond_experience()
        return max((climb.height for climb in climbs if climb.cost is Trend.GROWS and not climb.was_cut), default=0)

    def starved(self) -> dict[int, str]:
        return {
            climb.source: f"{climb.field!r} climbed by {climb.height:,}, and the cost grows with it"
            for climb in self._climbs.beyond_experience()
            if climb.cost is Trend.GROWS
        }

    def doubt(self, batch_length: float) -> str | None:
        for climb in self._climbs.beyond_experience():
            if climb.cost is Trend.UNSETTLED:
                sign = f"{climb.field!r}{_from(self._names, climb.source)} climbed by {climb.height:,}"
                remedy = _LONGER_EPISODES if climb.was_cut else "use more slots"
                return f"the run is too short: {sign}, and its cost has not settled: {remedy}"
        return self._costs.doubt()


def _from(names: tuple[str, ...], source: int) -> str:
    return f" from source {names[source]!r}" if len(names) > 1 else ""


def _rows(ages: Ages) -> Ages:
    """A row for each slot, with all copies side by side."""
    return np.ascontiguousarray(ages).reshape(len(ages), -1)


@inlined
def _counted(counts: Count, before: Ages, after: Ages, relay: int) -> Count:
    """A relay's counts after one more slot. It has no branch, since one on chance would double the time."""
    wait, ended, cut, deliveries = counts
    s, _, d = ages_of(before, relay)
    delivered = ages_of(after, relay)[2] <= d
    was_reset = wait > d  # no wait outlasts the age
    cut = max(cut, np.int32(wait * was_reset))
    wait = np.int32(min(wait * (not was_reset) + (s < d), _HIGHEST_COUNT))
    ended = max(ended, np.int32(wait * delivered))
    return np.int32(wait * (not delivered)), ended, cut, np.int32(min(deliveries + delivered, _HIGHEST_COUNT))


@compiled
def _follow_slot_by_slot(before: Ages, after: Ages, counts: Counts) -> None:
    """For many relays. The ages are (slots, 3 × relays), and the counts (4, relays)."""
    waits, ended, cut, deliveries = counts[_WAIT], counts[_ENDED], counts[_CUT], counts[_DELIVERIES]
    for slot in range(len(before)):
        old, new = before[slot], after[slot]
        for i in range(len(waits)):
            own = (waits[i], ended[i], cut[i], deliveries[i])
            waits[i], ended[i], cut[i], deliveries[i] = _counted(own, old, new, i)


@compiled
def _follow_relay_by_relay(before: Ages, after: Ages, counts: Counts) -> None:
    """The same for a few relays, whose counts can then stay in registers."""
    for i in range(counts.shape[1]):
        own = (counts[_WAIT, i], counts[_ENDED, i], counts[_CUT, i], counts[_DELIVERIES, i])
        for slot in range(len(before)):
            own = _counted(own, before[slot], after[slot], i)
        counts[_WAIT, i], counts[_ENDED, i], counts[_CUT, i], counts[_DELIVERIES, i] = own
