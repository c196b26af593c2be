"""Many copies of a system that are stepped together: the core of the vector environments.

Gymnasium and Stable-Baselines3 want different things of a vector environment, but both need the same underneath: each
copy's state and clock, a step of them all, and a reset of some. That is a `Batch`. The slot itself is played by a
stepper of `sampling.stepping`; this module adds the episodes, the observation cap, the slot log and the rendering.

`states` and `elapsed` are replaced at each step and never written into, so the log and the renderer can keep them.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.envs import arguments, curriculum
from aoi_gym.envs.meter import RUNNING_METERS
from aoi_gym.envs.rendering import Frame, renderer_for
from aoi_gym.envs.slot_log import SlotLog
from aoi_gym.model import Flags, Floats, States, System, copies_by_system
from aoi_gym.sampling.stepping import Info, Observations, stepper_for
from aoi_gym.support import checks

MAX_ENVS = 2**20
MAX_SOURCES_IN_ALL = 2**24  # their states then take 400 MB

_NO_LIMIT = -1  # as Gymnasium writes it; no clock ever shows it


class Transition(NamedTuple):
    """What one step shows of each copy. The arrays are new, so callers may keep or change them."""

    observations: Observations
    rewards: Floats
    truncated: Flags
    info: Info


def one_for_each(num_envs: int, given: object, choose: Callable[[object], System]) -> tuple[System, ...]:
    """A system for each copy, from one for all or a list of them."""
    size = checks.whole("num_envs", num_envs, 1, MAX_ENVS)
    if not isinstance(given, Sequence) or isinstance(given, str):
        return (choose(given),) * size
    if len(given) != size:
        raise ValueError(f"got {len(given)} systems for num_envs={size}; pass one, or one for each")
    return tuple(map(choose, given))


class Batch:
    """One copy for each of `systems`.

    Attributes:
        systems: Each copy's. They may differ in their parameters, but not in their spaces.
        shared: The system, if all copies have the same one.
        states: (size, width).
        elapsed: The slots that each copy has played since its reset.
    """

    def __init__(
        self, systems: Sequence[System], max_episode_steps: int | None, cap: int | None, render_mode: str | None
    ) -> None:
        self.size = len(systems)
        checks.whole("num_envs × sources", self.size * len(systems[0].sources), 1, MAX_SOURCES_IN_ALL)
        self.cap = arguments.check_cap(cap)
        if max_episode_steps in (None, _NO_LIMIT):
            self._limit = _NO_LIMIT
        else:
            self._limit = checks.whole("max_episode_steps", max_episode_steps, 1)
        self.renderer = renderer_for(render_mode, systems[0])
        self._adopt(systems)
        self.states = self.start_states()
        self.elapsed = np.zeros(self.size, np.int64)
        self.started = False
        self.slot_log = SlotLog(self.states.size)

    def start_states(self, options: dict[str, object] | None = None) -> States:
        """Where the copies start under these options of `reset`. Custom systems may each have a start of their own."""
        if self.shared is None and not {"ages", "state"} & set(options or ()):
            return np.array([system.layout.start for system in self.systems])
        return arguments.start_states(options, self.size, self.systems[0])

    def start_info(self) -> Info:
        """What a reset reports. Where the observation may not be the whole state, that is the state."""
        return {} if self.systems[0].layout.relays_only else {"state": self.states.copy()}

    def reset(self, starts: States | None = None, where: Flags | None = None) -> Observations:
        """Restarts the copies marked by `where`, or all of them, and returns every observation."""
        if where is None:
            where = np.ones(self.size, np.bool_)
        if not self.started and not where.all():
            raise arguments.NotResetError("reset every sub-environment once before a partial reset")
        if starts is None:
            starts = self.start_states()
        self._end_episodes(where)
        self.states = np.where(where[:, None], starts, self.states)
        self.elapsed = np.where(where, 0, self.elapsed)
        self.started = True
        if self.renderer:
            self.renderer.show_reset(self.states, where)
        return self._observe(self.states)

    def step(self, actions: ArrayLike, rng: np.random.Generator, restart: Flags | None = None) -> Transition:
        """One slot. Copies marked by `restart` go back to the start instead, and draw no random numbers."""
        if not self.started:
            raise arguments.NotResetError("call reset() before step()")
        actions = arguments.check_actions(actions, self.size, self.systems[0])
        moving = None if restart is None else ~restart
        after, observations, costs, info = self._stepper.step(self.states, actions, rng, moving)
        elapsed = self.elapsed + 1
        rewards = -costs

        if restart is not None:
            self._end_episodes(restart)
            after[restart] = self.start_states()[restart]
            observations[restart] = self._observe(after[restart])
            for values in (elapsed, rewards, *info.values()):
                values[restart] = 0
        if self.cap is not None:
            observations = self.systems[0].clip_ages(observations, self.cap)

        if self.slot_log.pages:  # it has one for each reader
            self.slot_log.write((self.systems, self.states, actions, after, costs, elapsed))
        for meter in RUNNING_METERS:
            slots_played = int(np.count_nonzero(elapsed))
            meter.add(self.shared, slots_played, -float(rewards.sum()))
        if self.renderer:
            self.renderer.show_slot(after, actions, info, restart)
        self.states = after
        self.elapsed = elapsed
        return Transition(observations, rewards, elapsed == self._limit, info)

    def action_masks(self) -> Flags:
        if not self.started:
            raise arguments.NotResetError("call reset() before action_masks()")
        if self.shared is not None:
            return self.shared.action_masks(self.states)
        first = self.systems[0]
        masks = np.empty((self.size, first.channels * first.layout.choices), np.bool_)
        for system, copies in self._copies_of.items():
            masks[copies] = system.action_masks(self.states[copies])
        return masks

    def setting(self, name: str) -> list[object]:
        """A setting's value in each copy."""
        values: list[object] = [None] * self.size
        for system, copies in self._copies_of.items():
            value = curriculum.settings_of(system)[name]
            for copy in copies.tolist():
                values[copy] = value
        return values

    def change(self, name: str, values: Iterable[tuple[int, object]]) -> None:
        """Gives a setting new values, as (copy, value). If any is refused, nothing changes."""
        systems = list(self.systems)
        pairs = list(values)  # kept alive, so that no two values share an id
        results: dict[tuple[int, int], System] = {}  # thousands of copies often get the same change
        for copy, value in pairs:
            key = id(self.systems[copy]), id(value)
            if key not in results:
                results[key] = curriculum.changed(self.systems[copy], name, value)
            systems[copy] = results[key]
        self._adopt(systems)

    def frame(self, copy: int) -> Frame:
        """A copy's picture or text. None without a render mode."""
        return self.renderer.render(copy) if self.renderer else None

    def close(self) -> None:
        if self.renderer:
            self.renderer.close()

    def _adopt(self, systems: Sequence[System]) -> None:
        copies_of = copies_by_system(systems)
        for system in copies_of:
            curriculum.require_same_spaces(systems[0], system)
        self.systems = tuple(systems)
        self.shared = systems[0] if len(copies_of) == 1 else None
        self._copies_of = copies_of
        self._stepper = stepper_for(systems)

    def _observe(self, states: States) -> Observations:
        return self.systems[0].observe(states, self.cap).astype(np.float32, order="C")

    def _end_episodes(self, where: Flags) -> None:
        if self.slot_log.pages:
            self.slot_log.end_episodes(self.elapsed[where].tolist())
