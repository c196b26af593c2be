"""Reads the slot logs of any of our environments, beneath all wrappers, and lines their slots up copy by copy."""

import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import pairwise
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs.slot_log import Entry, Episodes, LogsSlots, Page
from aoi_gym.model import States, System
from aoi_gym.sampling import Slots

Entries = list[tuple[Any, ...]]


class Stretch(NamedTuple):
    """Consecutive steps of all copies, in which no copy changed its system."""

    systems: tuple[System, ...]
    slots: Slots
    elapsed: NDArray[np.int64]
    """(steps, copies): each slot's number in its episode, and 0 where a copy played nothing."""


class SlotReader:
    """Opens the logs of `env`: one of our environments, or a library's vector of our scalar ones, in any wrappers.

    Attributes:
        episodes: Those that have ended since.
        lost_steps: The steps that a log had to drop, because it was not read for too long.
    """

    def __init__(self, env: object) -> None:
        self.env: Any = getattr(env, "unwrapped", env)
        self._name = uuid.uuid4().hex
        self._is_batch = isinstance(self.env, LogsSlots) and not isinstance(self.env, gym.Env)
        self._local = _logs_in_this_process(self.env)
        if not self._is_ours():
            raise ValueError(f"expected an environment of aoi-gym, such as AoIRelay-v0, got {self.env}")
        self.episodes = Episodes()
        self.lost_steps = 0
        self._call("open_slot_log", self._name)
        self._is_open = True
        self._systems = self.systems()

    def __del__(self) -> None:
        """Uses no module, since at Python's exit they may be gone.

        Another process is not called from here, as that could cut into a message. Its log stays bounded.
        """
        if getattr(self, "_is_open", False) and self._local:
            self._call("close_slot_log", self._name)

    def systems(self) -> tuple[System, ...]:
        """The one that each copy has now, or had when the reader was closed."""
        if not self._is_open:
            return self._systems
        if self._is_batch:
            return self.env.batch.systems
        if self._local:
            return tuple(env.system for env in self._local)
        return tuple(self.env.get_attr("system"))

    def states(self) -> States:
        """The whole state that each copy is in now."""
        if self._is_batch:
            return self.env.batch.states.copy()
        return np.array(self._call("whole_state"))

    def waiting(self) -> Entries:
        """The entries that a scalar environment has written since the last `read`."""
        return self.env.slot_log.pages[self._name].entries if self._is_open else []

    def read(self) -> Iterator[Stretch]:
        """All that was played since the last call, in order."""
        if not self._is_open:
            return
        pages: list[Page] = self._call("read_slot_log", self._name)
        for page in pages:
            self.episodes.add(page.episodes)
            self.lost_steps += page.lost_steps
        if self._is_batch:
            yield from _of_batch(pages[0].entries)
        else:
            yield from self._line_up([page.entries for page in pages])

    def close(self) -> None:
        if self._is_open:
            with suppress(OSError, EOFError, gym.error.Error):  # its processes may be gone
                self._systems = self.systems()
                self._call("close_slot_log", self._name)
            self._is_open = False

    def _is_ours(self) -> bool:
        if self._local:
            return all(isinstance(env, LogsSlots) for env in self._local)
        if hasattr(self.env, "has_attr"):  # asking for what is not there would end a worker process
            return self.env.has_attr("slot_log")
        return hasattr(self.env, "call") and all(self.env.call("has_wrapper_attr", "slot_log"))

    def _call(self, method: str, *arguments: str) -> list[Any]:
        if self._local:
            return [getattr(env, method)(*arguments) for env in self._local]
        call = self.env.env_method if hasattr(self.env, "env_method") else self.env.call
        return list(call(method, *arguments))

    def _line_up(self, logs: list[Entries]) -> Iterator[Stretch]:
        """Scalar environments may each have played another number of slots, and changed their system at any."""
        cuts = {0, max(map(len, logs))}
        for entries in logs:
            cuts.update(_changes_of_system(entries))
        for start, stop in pairwise(sorted(cuts)):
            parts = [entries[start:stop] for entries in logs]
            self._systems = tuple(
                Entry(*part[0]).system if part else last for part, last in zip(parts, self._systems, strict=True)
            )
            yield _side_by_side(self._systems, parts, stop - start)


def systems_in(env: object) -> tuple[System, ...]:
    """The system that each copy in an environment has now, beneath all wrappers."""
    with closing(SlotReader(env)) as reader:
        return reader.systems()


def _logs_in_this_process(env: object) -> list[Any]:
    """The environments that keep a log, or none if they are elsewhere."""
    if isinstance(env, LogsSlots | gym.Env):
        return [env]
    return [each.unwrapped for each in getattr(env, "envs", ())]


def _of_batch(entries: Entries) -> Iterator[Stretch]:
    """Each entry already holds all copies."""
    if len(entries) == 1:  # as under `RecordGap`, where copying the arrays would cost a tenth of the step
        systems, before, actions, after, costs, elapsed = entries[0]
        yield Stretch(systems, Slots(before[None], actions[None], after[None], costs[None]), elapsed[None])
    elif entries:
        for start, stop in pairwise([0, *_changes_of_system(entries), len(entries)]):
            systems, *columns = zip(*entries[start:stop], strict=True)
            before, actions, after, costs, elapsed = map(np.array, columns)
            yield Stretch(systems[0], Slots(before, actions, after, costs), elapsed)


def _changes_of_system(entries: Entries) -> list[int]:
    systems = [entry[0] for entry in entries]
    return [place for place, (old, new) in enumerate(pairwise(systems), start=1) if new is not old]


def _side_by_side(systems: tuple[System, ...], parts: Sequence[Entries], steps: int) -> Stretch:
    """A copy that played fewer than `steps` slots is filled up with blanks."""
    layout = systems[0].layout
    silence = np.full(layout.action_shape, layout.silence)
    blank = Entry(None, layout.start, silence, layout.start, 0.0, elapsed=0)
    filled = [part + [blank] * (steps - len(part)) for part in parts]
    step_by_step = [entry for step in zip(*filled, strict=True) for entry in step]
    _, before, actions, after, costs, elapsed = zip(*step_by_step, strict=True)

    shape = (steps, len(parts))
    slots = Slots(
        np.array(before, np.int64).reshape(*shape, layout.width),
        np.array(actions, np.int64).reshape(*shape, *layout.action_shape),
        np.array(after, np.int64).reshape(*shape, layout.width),
        np.array(costs, np.float64).reshape(shape),
    )
    return Stretch(systems, slots, np.array(elapsed, np.int64).reshape(shape))
