"""What the three kinds of `RecordGap` share: the ledgers and the log."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs.batch import Flags
from aoi_gym.envs.watching import Group, Watcher, regrets_of
from aoi_gym.gap.tally import Gap, Ledger, pooled
from aoi_gym.model import Model
from aoi_gym.sampling import Slots
from aoi_gym.support import checks
from aoi_gym.support.events import EventLog

_SHORTEST_WINDOW, _WINDOW_SHARE = 500, 0.01  # slots in a point of the chart; of the steps so far


class Recorder:
    def __init__(self, env: Any, log_dir: str | os.PathLike[str] | None) -> None:
        self._watcher, self._log = Watcher(env), None if log_dir is None else EventLog(checks.path(log_dir))
        if self._log:
            try:
                self._log.folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise ValueError(f"cannot write to log_dir {self._log.folder}: {error.strerror}") from error
        self._begin(self._watcher.groups())
        self._steps, self._window_slots, self._window_sum = 0, 0, 0.0

    def note_starts(self, count: Any) -> None:
        self._starts += int(count)

    def record(self, ended_before: Flags | None = None) -> NDArray[np.float64]:
        """Takes in the step just made, and returns each copy's regret."""
        if (groups := self._watcher.groups()) is not self._groups:
            self._begin(groups)
        before, actions, after, skipped = move = self._watcher.last_move(ended_before)
        regrets = regrets_of(move, groups)
        for (rows, bound), ledger in zip(groups.values(), self._ledgers, strict=True):
            costs = bound.lower + regrets[None, rows]  # which have the mean of the plain costs
            slots = Slots(before[None, rows], actions[None, rows], after[None, rows], costs)
            ledger.add(slots, regrets[None, rows], None if skipped is None else skipped[None, rows])
            if self._log:
                self._window_sum += regrets[rows].sum() / bound.lower
        if self._log:
            self._window_slots += len(regrets) - (0 if skipped is None else int(skipped.sum()))
            if self._window_slots >= max(_SHORTEST_WINDOW, _WINDOW_SHARE * self._steps):
                self._write_point()
        return regrets

    def gap(self) -> Gap:
        return pooled([ledger.gap(self._starts / len(self._ledgers)) for ledger in self._ledgers])

    def close(self) -> None:
        if self._log:
            self._write_point()
            self._log.close()

    def _begin(self, groups: dict[Model, Group]) -> None:
        """A gap belongs to one system, so a curriculum's change starts it anew."""
        copies = np.arange(len(self._watcher.systems()))
        self._ledgers = [Ledger(bound, len(copies[rows])) for rows, bound in groups.values()]
        self._groups, self._starts = groups, 0

    def _write_point(self) -> None:
        if self._log and self._window_slots:
            self._steps += self._window_slots
            self._log.scalars({"training/gap_percent": 100 * self._window_sum / self._window_slots}, self._steps)
            self._window_slots, self._window_sum = 0, 0.0
            self._watcher.check_episodes(self._steps, self._starts - len(self._watcher.systems()))
