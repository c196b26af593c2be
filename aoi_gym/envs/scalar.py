"""The Gymnasium environment of one source. It steps in plain Python, which beats any array for three numbers."""

from typing import Any, cast

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs import contract, curriculum
from aoi_gym.envs.batch import Move
from aoi_gym.envs.rendering import Film
from aoi_gym.model import O_N, RelaySystem, action_masks, advance
from aoi_gym.policies import action_space, observation_space
from aoi_gym.sampling.streams import UNIFORM_OF
from aoi_gym.support import checks

Observation = NDArray[np.float32]
_ACTIONS = {0: 0, 1: 1, 2: 2}  # turns any scalar type into a plain int, faster than a check would
_SLOTS_DRAWN_AHEAD = 256


class AoIRelayEnv(curriculum.Adjustable, gym.Env[Observation, Any]):
    """A source keeps a destination up to date, over a direct link or through a relay.

    Actions:
        0 (O_S) the source broadcasts, 1 (O_R) the relay forwards, 2 (O_N) nobody sends.
        All are legal everywhere; `action_masks()` marks the useful ones.
    Observation:
        The ages (Δ_S, Δ_R, Δ_D) after the slot's arrival, as float32.
        `observation_cap` clips what is observed, and nothing else.
    Reward:
        −Δ_D in the new state, less `transmit_cost` if somebody sent.
    Info:
        `arrival`, `relay_received`, `destination_received` (something fresher), and `aoi`, the new Δ_D.
    Start:
        (0, 1, 1), or `options={"ages": (s, r, d)}`.
    End:
        Never. The registered id truncates at 1,000 slots.
    Arguments:
        `p`, `p_sd`, `p_sr`, `p_rd` and `transmit_cost`, or a whole `system`; `observation_cap`; and `render_mode`.
        The first six are also attributes, which may be set while the environment runs.
    """

    metadata = contract.METADATA

    # On the class, where pickles of version 0.1 find them too.
    _cap: int | None = None
    _uniforms = np.empty((0, 3))
    _last: tuple[Any, ...] | None = None

    def __init__(
        self,
        *,
        system: RelaySystem | None = None,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **parameters: float,
    ) -> None:
        self._system = contract.choose_system(system, parameters)
        self._cap = contract.check_cap(observation_cap)
        self.render_mode = contract.check_render_mode(render_mode)
        self.observation_space = observation_space(cap=self._cap)
        self.action_space = action_space()
        self._ages: tuple[int, int, int] | None = None
        self._coming_slots: list[list[bool]] = []
        self._drawn_from: np.random.Generator | None = None
        self._film = Film(render_mode) if render_mode else None

    @property
    def system(self) -> RelaySystem:
        return self._system

    @system.setter
    def system(self, system: RelaySystem) -> None:
        self._change("system", system)

    @property
    def last_move(self) -> Move | None:
        return Move(*(np.array([each]) for each in self._last)) if self._last else None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        s, r, d = contract.start_ages(options, 1)[0].tolist()
        super().reset(seed=seed if type(seed) is int else checks.seed(seed))
        self._ages = (s, r, d)
        if self._film:
            self._film.record([self._ages])
        return np.minimum(self._ages, self._cap or np.inf).astype(np.float32), {}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._ages is None:
            raise contract.NotResetError("call reset() before step()")
        try:
            action = _ACTIONS[action]
        except (KeyError, TypeError):
            action = int(contract.check_actions(action, 1)[0])
        if not self._coming_slots or self._drawn_from is not self._np_random:
            self._draw_ahead()
        s, r, d = before = self._ages
        arrival, sd_up, sr_up, rd_up = self._coming_slots.pop()
        s, r, d, at_relay, at_destination = advance(s, r, d, action, arrival, sd_up, sr_up, rd_up)
        self._ages = ages = (s, r, d)
        self._last = before, action, ages
        if self._film:
            self._film.record([ages], [action], [(arrival, at_relay, at_destination)])
        reward = -d - self._system.transmit_cost * (action != O_N)
        info = {"arrival": arrival, "relay_received": at_relay, "destination_received": at_destination, "aoi": d}
        if cap := self._cap:
            ages = (min(s, cap), min(r, cap), min(d, cap))
        return np.array(ages, np.float32), reward, False, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """Which of O_S, O_R and O_N are useful now."""
        if self._ages is None:
            raise contract.NotResetError("call reset() before action_masks()")
        return action_masks(self._ages, self._system.transmit_cost)

    def render(self) -> Any:
        return self._film.render(0) if self._film else None

    def close(self) -> None:
        if self._film:
            self._film.close()

    def _change(self, name: str, value: Any) -> None:
        self._system = cast(RelaySystem, curriculum.changed(self._system, name, value))
        self._decide_luck(len(self._coming_slots))

    def _draw_ahead(self) -> None:
        """The same numbers as `sampling.streams` draws, last slot first."""
        self._drawn_from = self.np_random
        self._uniforms = self._drawn_from.random((_SLOTS_DRAWN_AHEAD, 3))[::-1]
        self._decide_luck(_SLOTS_DRAWN_AHEAD)

    def _decide_luck(self, slots: int) -> None:
        self._coming_slots = (self._uniforms[:slots, UNIFORM_OF] < (self._system.p, *self._system.links)).tolist()
