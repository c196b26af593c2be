"""Many systems stepped at once by a compiled loop: the core of both vector environments."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym import checks
from aoi_gym.dynamics import Ages, action_masks
from aoi_gym.envs import contract
from aoi_gym.envs.rendering import Film
from aoi_gym.jit import advance, compiled
from aoi_gym.system import RelaySystem, check_system

MAX_ENVS = 2**20
Flags = NDArray[np.bool_]


class Slot(NamedTuple):
    """What one step did in each system. The arrays are new, so callers may keep them."""

    observations: NDArray[np.float32]
    rewards: NDArray[np.float64]
    truncated: Flags
    events: Flags
    """(3, n): an arrival, R received, D received."""
    aoi: Ages


class Batch:
    """The ages and clocks of `num_envs` systems."""

    def __init__(
        self,
        num_envs: int,
        system: RelaySystem | Sequence[RelaySystem] | None,
        parameters: dict[str, Any],
        max_episode_steps: int | None,
        render_mode: str | None,
    ) -> None:
        self.size = checks.whole("num_envs", num_envs, 1, MAX_ENVS)
        if isinstance(system, Sequence) and not parameters:
            if len(system) != self.size:
                raise ValueError(f"got {len(system)} systems for num_envs={self.size}; pass one, or one for each")
            distinct = tuple(map(check_system, system))
        else:
            distinct = (contract.choose_system(system, parameters),)  # type: ignore[arg-type]
        self.systems = distinct * (self.size // len(distinct))
        self._parameters = np.tile([astuple(each) for each in distinct], (self.size // len(distinct), 1))
        unlimited = max_episode_steps in (None, -1)
        self._limit = -1 if unlimited else checks.whole("max_episode_steps", max_episode_steps, 1)
        self.film = Film(render_mode) if contract.check_render_mode(render_mode) and render_mode else None
        self.ages = contract.start_ages(None, self.size)
        self.elapsed = np.zeros(self.size, np.int64)
        self.started = False
        self._nobody = np.zeros(self.size, np.bool_)

    def reset(self, ages: Ages | None = None, where: Flags | None = None) -> NDArray[np.float32]:
        """Restarts the systems marked by `where`, or all of them, and returns every observation."""
        if where is not None and not self.started and not where.all():
            raise contract.NotResetError("reset every sub-environment once before a partial reset")
        rows = slice(None) if where is None else where
        self.ages[rows] = (contract.start_ages(None, self.size) if ages is None else ages)[rows]
        self.elapsed[rows] = 0
        self.started = True
        if self.film:
            self.film.record(self.ages, where=where)
        return self.ages.astype(np.float32)

    def step(self, actions: Any, rng: np.random.Generator, restart: Flags | None = None) -> Slot:
        """One slot. Systems marked by `restart` go back to the start instead, and draw no random numbers."""
        if not self.started:
            raise contract.NotResetError("call reset() before step()")
        actions = contract.check_actions(actions, self.size)
        restart = self._nobody if restart is None else restart
        uniforms = rng.random((self.size - np.count_nonzero(restart), 3))
        slot = Slot(*_step(self.ages, self.elapsed, self._parameters, self._limit, actions, restart, uniforms))
        if self.film:
            self.film.record(self.ages, actions, slot.events.T, restart=restart)
        return slot

    def action_masks(self) -> Flags:
        if not self.started:
            raise contract.NotResetError("call reset() before action_masks()")
        return action_masks(self.ages, self._parameters[:, 4])

    def frames(self) -> list[Any]:
        """One picture or text for each system; none without a render mode."""
        return [self.film.render(index) for index in range(self.size)] if self.film else []

    def close(self) -> None:
        if self.film:
            self.film.close()


@compiled
def _step(
    ages: Ages,
    elapsed: NDArray[np.int64],
    parameters: NDArray[np.float64],
    limit: int,
    actions: NDArray[np.int64],
    restart: Flags,
    uniforms: NDArray[np.float64],
) -> tuple[Any, ...]:
    n = len(ages)
    observations, rewards, aoi = np.empty((n, 3), np.float32), np.empty(n), np.empty(n, np.int64)
    truncated, events = np.empty(n, np.bool_), np.empty((3, n), np.bool_)
    drawn = 0
    for i in range(n):
        if restart[i]:
            s, r, d, arrival, at_relay, at_destination = 0, 1, 1, False, False, False
            rewards[i], elapsed[i] = 0.0, 0
        else:
            arrival = uniforms[drawn, 0] < parameters[i, 0]
            sd_up, rd_up = uniforms[drawn, 1] < parameters[i, 1], uniforms[drawn, 1] < parameters[i, 3]
            sr_up = uniforms[drawn, 2] < parameters[i, 2]
            drawn += 1
            s, r, d, at_relay, at_destination = advance(
                ages[i, 0], ages[i, 1], ages[i, 2], actions[i], arrival, sd_up, sr_up, rd_up
            )
            rewards[i] = -d - parameters[i, 4] * (actions[i] != 2)
            elapsed[i] += 1
        ages[i, 0], ages[i, 1], ages[i, 2] = s, r, d
        observations[i, 0], observations[i, 1], observations[i, 2] = s, r, d
        events[0, i], events[1, i], events[2, i] = arrival, at_relay, at_destination
        aoi[i], truncated[i] = d, elapsed[i] == limit
    return observations, rewards, truncated, events, aoi
