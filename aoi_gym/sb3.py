"""The native Stable-Baselines3 vector environments. Importing this module loads torch."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

from aoi_gym.envs import arguments, curriculum, rendering
from aoi_gym.envs.batch import Batch, Transition, one_for_each
from aoi_gym.envs.slot_log import LogsSlots, SlotLog
from aoi_gym.gap import Gap, GapRecord
from aoi_gym.model import PARAMETERS, Actions, CustomSystem, Flags, Network, RelaySystem
from aoi_gym.sampling.stepping import Observations
from aoi_gym.support import checks

__all__ = ["AoICustomVecEnv", "AoINetworkVecEnv", "AoIRelayVecEnv"]


class _BatchedVecEnv(LogsSlots, VecEnv):
    """Stable-Baselines3's vector interface to a `Batch`.

    `_seeds`, `_options` and `_get_indices` are what `VecEnv` gives its subclasses to work with.
    """

    def __init__(self, batch: Batch, render_mode: str | None) -> None:
        self.batch = batch
        self.np_random = np.random.default_rng()
        self._attributes: dict[str, list[Any]] = {
            "spec": [None] * batch.size,
            "render_mode": [render_mode] * batch.size,
        }
        system = batch.systems[0]
        super().__init__(batch.size, system.observation_space(batch.cap), system.action_space())
        self.metadata = rendering.metadata()
        for name in ("observation_space", "action_space", "metadata"):
            self._attributes[name] = [getattr(self, name)] * batch.size
        self._read_only = {*self._attributes, "action_masks"}

    @property
    def slot_log(self) -> SlotLog:  # type: ignore[override]
        return self.batch.slot_log

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return super().seed(checks.seed(seed))

    def reset(self) -> Observations:
        starts = None
        if any(self._options):
            pairs = zip(self._options, self.batch.systems, strict=True)
            starts = np.concatenate([arguments.start_states(options, 1, system) for options, system in pairs])
        if self._seeds[0] is not None:
            self.np_random = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        observations = self.batch.reset(starts)
        self._note_reset_infos(range(self.num_envs))
        return observations

    def step_async(self, actions: Actions) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        step = self.batch.step(self._actions, self.np_random)
        infos = self._infos(step)
        observations = step.observations
        if step.truncated.any():
            ended = np.flatnonzero(step.truncated).tolist()
            for copy in ended:
                infos[copy]["terminal_observation"] = step.observations[copy]
            observations = self.batch.reset(where=step.truncated)
            self._note_reset_infos(ended)
        return observations, step.rewards.astype(np.float32), step.truncated, infos

    def action_masks(self) -> Flags:
        """The useful actions, with a row for each sub-environment."""
        return self.batch.action_masks()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "action_masks":
            values: list[Any] = [lambda copy=copy: self.action_masks()[copy] for copy in range(self.num_envs)]
        elif attr_name in self._attributes:
            values = self._attributes[attr_name]
        elif self._is_setting(attr_name):
            values = self.batch.setting(attr_name)
        else:
            raise AttributeError(f"the sub-environments have no attribute {attr_name!r}")
        return [values[copy] for copy in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        """A parameter of the system, such as `p`, takes effect from the next slot."""
        if self._is_setting(attr_name):
            self.batch.change(attr_name, [(copy, value) for copy in self._get_indices(indices)])
        elif attr_name in self._read_only or attr_name == "observation_cap":
            raise AttributeError(f"{attr_name!r} is fixed when the environment is made")
        elif attr_name in PARAMETERS:
            raise ValueError(f"a custom system has no parameter {attr_name!r} that could change; set a whole 'system'")
        else:
            for copy in self._get_indices(indices):
                self._attributes.setdefault(attr_name, [None] * self.num_envs)[copy] = value

    def env_method(self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object) -> list[Any]:
        """Calls a method as if on each sub-environment, with the arguments that it has on a Gymnasium one."""
        copies = list(self._get_indices(indices))

        def set_wrapper_attr(name: str, value: object, *, force: bool = True) -> list[bool]:
            is_set = force or self.has_attr(name)
            if is_set:
                self.set_attr(name, value, copies)
            return [is_set] * len(copies)

        methods: dict[str, Callable[..., list[Any]]] = {
            "get_wrapper_attr": lambda name: self.get_attr(name, copies),
            "has_wrapper_attr": lambda name: [self.has_attr(name)] * len(copies),
            "set_wrapper_attr": set_wrapper_attr,
            "action_masks": lambda: list(self.action_masks()[copies]),
            "render": lambda: [self.batch.frame(copy) for copy in copies],
        }
        if method_name not in methods:
            raise AttributeError(f"the sub-environments offer {', '.join(map(repr, methods))}, not {method_name!r}")
        return methods[method_name](*args, **kwargs)

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[Any]:
        return [self.batch.frame(copy) for copy in range(self.num_envs)]

    def close(self) -> None:
        self.batch.close()

    def _is_setting(self, name: str) -> bool:
        return name in curriculum.settings_of(self.batch.systems[0])

    def _infos(self, step: Transition) -> list[dict[str, Any]]:
        """A dict for each copy. Spelling out the keys makes a step twice as fast as `dict(zip(...))` does."""
        truncated = step.truncated.tolist()
        if not self.batch.systems[0].layout.relays_only:
            states = map(self._shown_state, step.info["state"])
            rows = zip(states, truncated, strict=True)
            return [{"state": state, "TimeLimit.truncated": ended} for state, ended in rows]
        columns = [values.tolist() if values.ndim == 1 else values for values in step.info.values()]
        return [
            {"arrival": a, "relay_received": r, "destination_received": d, "aoi": aoi, "TimeLimit.truncated": ended}
            for a, r, d, aoi, ended in zip(*columns, truncated, strict=True)
        ]

    def _note_reset_infos(self, copies: Sequence[int]) -> None:
        for key, states in self.batch.start_info().items():
            for copy in copies:
                self.reset_infos[copy] = {key: self._shown_state(states[copy])}

    def _shown_state(self, state: Actions) -> object:
        """A state as the scalar environment's info has it."""
        return state


class AoIRelayVecEnv(_BatchedVecEnv):
    """A drop-in for `DummyVecEnv` over `AoIRelay-v0`.

    All sub-environments draw from one random stream, so runs with neighbouring seeds share nothing.

    Args:
        num_envs: The number of copies.
        system: A `RelaySystem` for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".
        **parameters: In place of `system`: `p`, `p_sd`, `p_sr`, `p_rd` and `transmit_cost`.

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> AoIRelayVecEnv(8, p=0.5).reset().shape
    (8, 3)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        system: RelaySystem | Sequence[RelaySystem] | None = None,
        max_episode_steps: int | None = 1000,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **parameters: float,
    ) -> None:
        systems = one_for_each(num_envs, system, partial(arguments.choose_relay, parameters=parameters))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), render_mode)


class AoINetworkVecEnv(_BatchedVecEnv):
    """A drop-in for `DummyVecEnv` over `AoINetwork-v0`.

    Args:
        num_envs: The number of copies.
        network: A `Network` for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> AoINetworkVecEnv(8).reset().shape
    (8, 9)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        network: Network | Sequence[Network] | None = None,
        max_episode_steps: int | None = 1000,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        networks = one_for_each(num_envs, network, partial(arguments.choose_network, others=unknown))
        super().__init__(Batch(networks, max_episode_steps, observation_cap, render_mode), render_mode)


class AoICustomVecEnv(_BatchedVecEnv):
    """A drop-in for `DummyVecEnv` over `AoICustom-v0`.

    Args:
        num_envs: The number of copies.
        system: A `CustomSystem` for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> from aoi_gym import catalog
    >>> AoICustomVecEnv(8, system=catalog.harvesting(RelaySystem())).reset().shape
    (8, 4)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        system: CustomSystem | Sequence[CustomSystem] | None = None,
        max_episode_steps: int | None = 1000,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        systems = one_for_each(num_envs, system, partial(arguments.choose_custom, others=unknown))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), render_mode)

    def _shown_state(self, state: Actions) -> object:
        return self.batch.systems[0].state_from(state.tolist())  # type: ignore[attr-defined]


class VecRecordGap(VecEnvWrapper):
    """What `RecordGap` is for a `VecEnv`."""

    def __init__(self, venv: VecEnv, log_dir: str | os.PathLike[str] | None = None) -> None:
        super().__init__(venv)
        self._recorder = GapRecord(venv, log_dir)

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._recorder.collect()  # an inner wrapper may play slots in its reset
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        regrets, _ = self._recorder.collect()
        for info, regret in zip(infos, regrets.tolist(), strict=True):
            info["regret"] = regret
        return observations, rewards, dones, infos

    def gap(self) -> Gap:
        return self._recorder.gap()

    def close(self) -> None:
        self._recorder.close()
        super().close()
