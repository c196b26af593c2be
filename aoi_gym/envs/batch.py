"""Many systems stepped at once by a compiled loop: the core of both vector environments."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.dynamics import START, Ages, action_masks, compiled_advance
from aoi_gym.envs import contract
from aoi_gym.envs.rendering import Film
from aoi_gym.support import checks, compiled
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
        self._parameters = np.tile([astuple(each) for each in distinct], (self.size // len(distinct), 1)).T.copy()
        unlimited = max_episode_steps in (None, -1)
        self._limit = -1 if unlimited else checks.whole("max_episode_steps", max_episode_steps, 1)
        self.film = Film(render_mode) if contract.check_render_mode(render_mode) and render_mode else None
        self.ages = contract.start_ages(None, self.size)
        self.elapsed = np.zeros(self.size, np.int64)
        self.started = False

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
        restarting = np.flatnonzero(() if restart is None else restart)
        uniforms = rng.random((self.size - len(restarting), 3))
        if len(restarting):  # they step like the rest, on blanks, and that is then undone
            uniforms = np.insert(uniforms, restarting - np.arange(len(restarting)), 0.0, axis=0)
        slot = Slot(*_step(self.ages.ravel(), self.elapsed, self._parameters, self._limit, actions, uniforms.ravel()))
        if len(restarting):
            self.ages[restarting] = slot.observations[restarting] = START
            for values in (self.elapsed, slot.rewards, slot.truncated, slot.events.T, slot.aoi):
                values[restarting] = 0
        if self.film:
            self.film.record(self.ages, actions, slot.events.T, restart=restart)
        return slot

    def action_masks(self) -> Flags:
        if not self.started:
            raise contract.NotResetError("call reset() before action_masks()")
        return action_masks(self.ages, self._parameters[4])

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
    uniforms: NDArray[np.float64],
) -> tuple[Any, ...]:
    """`ages` and `uniforms` are flat, three to a system. The loops are short and apart so that they vectorise."""
    n = len(actions)
    p, p_sd, p_sr, p_rd, cost = parameters[0], parameters[1], parameters[2], parameters[3], parameters[4]
    luck, received = np.empty(n, np.uint8), np.empty(n, np.uint8)
    for i in range(n):
        arrival, to_d, to_r = uniforms[3 * i], uniforms[3 * i + 1], uniforms[3 * i + 2]
        luck[i] = (arrival < p[i]) + 2 * (to_d < p_sd[i]) + 4 * (to_r < p_sr[i]) + 8 * (to_d < p_rd[i])
    for i in range(n):
        s, r, d, bits = ages[3 * i], ages[3 * i + 1], ages[3 * i + 2], luck[i]
        ages[3 * i], ages[3 * i + 1], ages[3 * i + 2], at_relay, at_destination = compiled_advance(
            s, r, d, actions[i], bits & 1 > 0, bits & 2 > 0, bits & 4 > 0, bits & 8 > 0
        )
        received[i] = at_relay + 2 * at_destination

    observations, rewards, aoi = np.empty(3 * n, np.float32), np.empty(n), np.empty(n, np.int64)
    truncated, events = np.empty(n, np.bool_), np.empty((3, n), np.bool_)
    for i in range(3 * n):
        observations[i] = ages[i]
    for i in range(n):
        aoi[i] = ages[3 * i + 2]
        rewards[i] = -aoi[i] - cost[i] * (actions[i] != 2)
    for i in range(n):
        elapsed[i] += 1
        truncated[i] = elapsed[i] == limit
    arrived, relay_heard, destination_heard = events[0], events[1], events[2]
    for i in range(n):
        arrived[i], relay_heard[i], destination_heard[i] = luck[i] & 1, received[i] & 1, received[i] >> 1
    return observations.reshape(n, 3), rewards, truncated, events, aoi
