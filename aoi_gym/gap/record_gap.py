"""What the three kinds of `RecordGap` share: a recorder with a TensorBoard chart."""

import math
import os
import warnings
from collections import Counter
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from aoi_gym.gap.recorder import Recorded, Recorder
from aoi_gym.model import Actions, Flags, Floats, States, System
from aoi_gym.support import EventLog, checks

_SHORTEST_WINDOW = 500  # slots in a point of the chart
_WINDOW_SHARE = 0.01  # of the slots so far, so that a long run has some hundreds of points
_MOST_REMEMBERED = 2**16  # regrets of single slots, which take some 15 MB


class GapRecord(Recorder):
    """With `log_dir`, it charts the gap there."""

    def __init__(self, env: object, log_dir: str | os.PathLike[str] | None = None) -> None:
        self._chart = None if log_dir is None else Chart(log_dir)
        super().__init__(env, self._chart.add if self._chart else None)
        self._has_warned = False
        self._known_system: System | None = None
        self._known_regrets: dict[Hashable, float] = {}
        self._slots_answered = 0

    def collect(self) -> tuple[Floats, Flags]:
        collected = super().collect()
        self._slots_answered = 0
        if self._chart and self._chart.write_if_due():
            self._warn_of_short_episodes()
        return collected

    def regret_since_last_asked(self) -> float:
        """For a scalar environment. It looks the slots up one by one, and leaves them to be collected in bulk.

        Collecting after each step would take ten times as long as the step.
        """
        waiting = self._reader.waiting()
        regret = 0.0
        for system, state, action, _, _, _ in waiting[self._slots_answered :]:
            regret += self._regret_of(system, state, action)
        self._slots_answered = len(waiting)
        if len(waiting) >= _SHORTEST_WINDOW:
            self.collect()
        return regret

    def close(self) -> None:
        with suppress(OSError, EOFError, gym.error.Error):  # it may have been closed from inside
            super().collect()
        super().close()
        if self._chart:
            self._chart.close()
            self._warn_of_short_episodes()

    def _regret_of(self, system: System, state: tuple[int, ...] | States, action: int | Actions) -> float:
        if type(state) is not tuple:  # a network's states hardly ever come back
            return self._work_out(system, state, action)
        if system is not self._known_system or len(self._known_regrets) == _MOST_REMEMBERED:
            self._known_system = system
            self._known_regrets = {}
        key = state, action if isinstance(action, int) else tuple(action)
        if key not in self._known_regrets:
            self._known_regrets[key] = self._work_out(system, state, action)
        return self._known_regrets[key]

    def _work_out(self, system: System, state: tuple[int, ...] | States, action: int | Actions) -> float:
        tally = self._groups[0].tally
        reference = tally.reference if system is tally.system else self._reference(system)
        if reference is None:
            return math.nan
        return reference.regret_of(np.array([state]), np.array([action])).item()

    def _warn_of_short_episodes(self) -> None:
        """A chart has no room for a note."""
        if not self._has_warned and (note := self.note_for_charts()):
            self._has_warned = True
            warnings.warn(f"training/gap_percent: {note}", RuntimeWarning, stacklevel=1)


class Chart:
    """Each point is the mean over the slots since the last one, and stands at the number of slots played."""

    def __init__(self, log_dir: str | os.PathLike[str]) -> None:
        self.log = EventLog(checks.path(log_dir))
        try:
            self.log.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot write to log_dir {self.log.folder}: {error.strerror}") from error
        self.slots = 0
        self._slots_at_last_point = 0
        self._counted: Counter[str] = Counter()
        self._played: Counter[str] = Counter()

    def add(self, recorded: Recorded) -> None:
        self.slots += int(np.count_nonzero(recorded.played))
        self._counted.update(_sums(recorded, recorded.counted))
        if not self._slots_at_last_point:
            self._played.update(_sums(recorded, recorded.played))

    def write_if_due(self) -> bool:
        window = max(_SHORTEST_WINDOW, _WINDOW_SHARE * self._slots_at_last_point)
        is_due = self.slots - self._slots_at_last_point >= window and self._counted["slots"] > 0
        if is_due:
            self._write(self._counted)
        return is_due

    def close(self) -> None:
        """A run that ends within its first warm-up still gets a point."""
        if self._counted["slots"]:
            self._write(self._counted)
        elif self.slots and not self._slots_at_last_point:
            self._write(self._played)
        self.log.close()

    def _write(self, sums: Counter[str]) -> None:
        means = {f"training/{name}": total / sums["slots"] for name, total in sums.items() if name != "slots"}
        self.log.scalars(means, self.slots)
        self._slots_at_last_point = self.slots
        self._counted = Counter()


def _sums(recorded: Recorded, which: Flags) -> dict[str, Any]:
    """The gap in percent where that has a meaning, and for a custom system also in its own units."""
    sums: dict[str, Any] = {"slots": np.count_nonzero(which)}
    if recorded.reference is None:
        return sums | {"average_cost": recorded.slots.costs.sum(where=which)}
    regret = recorded.regrets.sum(where=which)
    if recorded.reference.value > 0:
        sums["gap_percent"] = 100 * regret / recorded.reference.value
    if not recorded.system.layout.relays_only:
        sums["gap_cost"] = regret
    return sums
