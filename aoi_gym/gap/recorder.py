"""Follows a running environment: every slot that it plays, under any wrappers, goes into a tally of its system."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aoi_gym.exact import Reference
from aoi_gym.gap import estimate, warm_up
from aoi_gym.gap.estimate import Gap, Totals
from aoi_gym.gap.reading import SlotReader, Stretch
from aoi_gym.gap.tally import Tally, reference_or_none
from aoi_gym.model import Flags, Floats, Indices, States, System, copies_by_system
from aoi_gym.sampling import Slots

_SPARE_REFERENCES = 4  # of systems that may come back; each can hold tens of megabytes
_OFTEN = 1 / 4  # of the resets: a choice between two systems changes the system at half of them


class Recorded(NamedTuple):
    """Some steps of the copies that share a system. The arrays are (steps, copies)."""

    system: System
    reference: Reference | None
    slots: Slots
    regrets: Floats
    """0 where nothing was played, and NaN without a reference."""
    played: Flags
    counted: Flags
    """What a chart should average over: the played slots, less the warm-up where the episodes allow that."""


class _Group(NamedTuple):
    copies: slice | Indices
    tally: Tally


class Recorder:
    """Counts what `env` plays from now on.

    The slots wait in the environment's log until `collect` or `gap` fetches them. A log holds at least 64 steps, and
    thousands unless the environment is huge, so a caller must collect that often.

    Args:
        env: One of our environments, or a library's vector of our scalar ones, inside any wrappers.
        listener: Is told of all slots as they are collected.
        find_reference: Gives what to compare with on a system, or None for the plain average alone.
    """

    def __init__(
        self,
        env: object,
        listener: Callable[[Recorded], None] | None = None,
        find_reference: Callable[[System], Reference | None] = reference_or_none,
    ) -> None:
        self._reader = SlotReader(env)
        self._listener = listener
        self._find_reference = find_reference
        self._references: dict[System, Reference | None] = {}
        self._slots = 0
        self._earlier: list[Totals] = []
        self._changes_at_resets = 0
        self._systems: tuple[System, ...] = ()
        self._begin(self._reader.systems())

    @property
    def slots(self) -> int:
        """All that have been played."""
        self.collect()
        return self._slots

    def systems(self) -> tuple[System, ...]:
        """The one that each copy has now."""
        return self._reader.systems()

    def states(self) -> States:
        """The whole state that each copy is in now."""
        return self._reader.states()

    def collect(self) -> tuple[Floats, Flags]:
        """Fetches the waiting slots. Returns each copy's summed regret in them, and whether it played any."""
        parts = [self._add(stretch) for stretch in self._reader.read()]
        if len(parts) == 1:
            return parts[0]
        regrets = np.zeros(len(self._systems))
        played = np.zeros(len(self._systems), np.bool_)
        for own_regrets, own_played in parts:
            regrets += own_regrets
            played |= own_played
        return regrets, played

    def stalled_for(self) -> int:
        """The longest wait for a delivery that is still going on, if it is beyond all experience."""
        self.collect()
        return max(group.tally.stalled_for() for group in self._groups)

    def gap(self) -> Gap:
        """Since the system last changed. If the episodes draw their own systems, over them all."""
        self.collect()
        episodes = self._reader.episodes
        present = [group.tally.totals() for group in self._groups]
        if self._systems_are_drawn():
            gap = estimate.gap_of(estimate.in_turn(self._earlier + present), episodes)
        else:
            gap = estimate.side_by_side([estimate.gap_of(totals, episodes) for totals in present])
        if gap.note and gap.slots < self._slots:
            since = f"the system changed, so this covers the last {gap.slots:,} of {self._slots:,} slots"
            gap = replace(gap, note=f"{gap.note} ({since})")
        if lost := self._reader.lost_steps:
            note = f"{lost:,} steps were played behind the record's back, and are missing: step the outer environment"
            gap = replace(gap, ci95=np.inf, cost_ci95=np.inf, note=note)
        return gap

    def note_for_charts(self) -> str | None:
        """Says so if the episodes have proved too short for a chart of the gap to be trusted."""
        notes = (warm_up.note_for_charts(group.tally.starts, self._reader.episodes) for group in self._groups)
        return next(filter(None, notes), None)

    def close(self) -> None:
        """Stops counting. Slots that were not collected are dropped, and `gap` goes on working."""
        self._reader.close()

    def _systems_are_drawn(self) -> bool:
        """A curriculum changes the system now and then. Drawn parameters change it at most resets."""
        if not self._changes_at_resets:
            return False
        not_yet_played = sum(new != old for new, old in zip(self.systems(), self._systems, strict=True))
        changes = self._changes_at_resets + not_yet_played
        return changes > len(self._systems) and changes >= _OFTEN * self._reader.episodes.count

    def _add(self, stretch: Stretch) -> tuple[Floats, Flags]:
        if stretch.systems is not self._systems:
            self._follow_change(stretch)
        played = stretch.elapsed > 0
        count = int(np.count_nonzero(played))
        self._slots += count
        known_played = None if count == played.size else played

        if len(self._groups) == 1:
            regrets = self._add_to(self._groups[0].tally, stretch.slots, stretch.elapsed, known_played)
        else:
            regrets = np.empty(played.shape)
            for copies, tally in self._groups:
                slots = Slots._make(np.ascontiguousarray(values[:, copies]) for values in stretch.slots)
                elapsed = np.ascontiguousarray(stretch.elapsed[:, copies])
                regrets[:, copies] = self._add_to(tally, slots, elapsed, elapsed > 0)
        if len(played) == 1:  # the usual case, in which adding up would cost a tenth of the time
            return regrets[0], played[0]
        return regrets.sum(axis=0), np.count_nonzero(played, axis=0) > 0

    def _add_to(self, tally: Tally, slots: Slots, elapsed: Indices, played: Flags | None) -> Floats:
        regrets = tally.add(slots, elapsed, played)
        if self._listener:
            left_out = tally.starts.warm_up if warm_up.charts_leave_it_out(tally.starts, self._reader.episodes) else 0
            self._listener(Recorded(tally.system, tally.reference, slots, regrets, elapsed > 0, elapsed > left_out))
        return regrets

    def _follow_change(self, stretch: Stretch) -> None:
        """A tally belongs to one system, so any change starts them all anew."""
        if stretch.systems == self._systems:
            self._systems = stretch.systems
            return
        totals = [group.tally.totals() for group in self._groups]
        if self._slots:
            changed = [new != old for new, old in zip(stretch.systems, self._systems, strict=True)]
            self._changes_at_resets += int(np.count_nonzero(stretch.elapsed[0, changed] <= 1))
            self._earlier += [estimate.in_turn([each]) for each in totals]
        self._begin(stretch.systems)

    def _begin(self, systems: tuple[System, ...]) -> None:
        copies_of = copies_by_system(systems)
        self._groups = [
            _Group(copies, Tally(system, self._reference(system), len(copies))) for system, copies in copies_of.items()
        ]
        self._systems = systems
        while len(self._references) > len(copies_of) + _SPARE_REFERENCES:
            del self._references[next(iter(self._references))]

    def _reference(self, system: System) -> Reference | None:
        """Keeps `_references` in the order of their last use."""
        reference = self._references.pop(system) if system in self._references else self._find_reference(system)
        self._references[system] = reference
        return reference
