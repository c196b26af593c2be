"""The native Gymnasium vector environments."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from aoi_gym.envs import arguments, curriculum, rendering
from aoi_gym.envs.batch import Batch, Transition, one_for_each
from aoi_gym.envs.slot_log import LogsSlots, SlotLog
from aoi_gym.model import CustomSystem, Flags, Floats, Network, RelaySystem, System
from aoi_gym.sampling.stepping import Info, Observations
from aoi_gym.support import checks


class BatchedVectorEnv(LogsSlots, VectorEnv):
    """Gymnasium's vector interface to a `Batch`."""

    metadata = rendering.metadata()

    def __init__(self, batch: Batch, autoreset_mode: AutoresetMode | str, render_mode: str | None) -> None:
        self._batch = batch
        self.num_envs = batch.size
        self.render_mode = render_mode
        self.autoreset_mode = _check_autoreset_mode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = batch.systems[0].observation_space(batch.cap)
        self.single_action_space = batch.systems[0].action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._awaiting_reset = np.zeros(self.num_envs, np.bool_)

    @property
    def batch(self) -> Batch:
        return self._batch

    @property
    def slot_log(self) -> SlotLog:  # type: ignore[override]
        return self._batch.slot_log

    @property
    def systems(self) -> tuple[Any, ...]:
        """The system of each sub-environment."""
        return self._batch.systems

    @property
    def system(self) -> Any:
        """The system that all sub-environments share."""
        if self._batch.shared is None:
            raise AttributeError("the sub-environments have different systems; read `systems`")
        return self._batch.shared

    @system.setter
    def system(self, system: System) -> None:
        self._change("system", system)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """A parameter's value in each sub-environment."""
        checks.one_of("parameter", name, curriculum.settings_of(self.systems[0]))
        return tuple(self._batch.setting(name))

    def set_attr(self, name: str, values: object) -> None:
        """Changes a parameter. As in Gymnasium's own, a list or tuple holds a value for each sub-environment."""
        checks.one_of("parameter", name, curriculum.settings_of(self.systems[0]))
        each = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(each) != self.num_envs:
            raise ValueError(f"got {len(each)} values of {name} for num_envs={self.num_envs}; pass one for each")
        self._batch.change(name, enumerate(each))

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, dict[str, Any]]:
        starts = self._batch.start_states(options)
        mask = self._reset_mask(options)
        if not isinstance(seed, Sequence):
            super().reset(seed=arguments.check_seed(seed))
        elif given := [each for each in seed if each is not None]:
            self.np_random = np.random.default_rng(given)
        observations = self._batch.reset(starts, mask)
        self._awaiting_reset = self._awaiting_reset & ~mask
        return observations, _with_masks(self._batch.start_info(), mask)

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Flags, Flags, dict[str, Any]]:
        restart = self._awaiting_reset if np.count_nonzero(self._awaiting_reset) else None
        if self.autoreset_mode is AutoresetMode.DISABLED and restart is not None:
            raise arguments.NotResetError('autoreset is disabled: call reset(options={"reset_mask": truncated}) first')
        step = self._batch.step(actions, self.np_random, restart)
        observations = step.observations
        info = _with_masks(step.info, ~self._awaiting_reset)
        if restart is not None:
            info |= self._info_after_reset()
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._awaiting_reset = step.truncated.copy()
        elif step.truncated.any():
            observations = self._batch.reset(where=step.truncated)
            info = _info_with_final(step) | self._info_after_reset()
        terminated = np.zeros(self.num_envs, np.bool_)
        return observations, step.rewards, terminated, step.truncated, info

    def action_masks(self) -> Flags:
        """The useful actions, with a row for each sub-environment."""
        return self._batch.action_masks()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode not in ("ansi", "rgb_array"):
            return None
        return tuple(map(self._batch.frame, range(self.num_envs)))

    def close_extras(self, **kwargs: object) -> None:
        if hasattr(self, "_batch"):  # Gymnasium also closes an environment whose arguments were refused
            self._batch.close()

    def _change(self, name: str, value: object) -> None:
        self.set_attr(name, [value] * self.num_envs)

    def _reset_mask(self, options: dict[str, Any] | None) -> Flags:
        given = (options or {}).get("reset_mask")  # not popped: RecordEpisodeStatistics reads it after us
        if given is None:
            return np.ones(self.num_envs, np.bool_)
        mask = np.asarray(given)
        if mask.dtype != np.bool_ or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, got {mask.dtype} of shape {mask.shape}")
        return mask

    def _info_after_reset(self) -> dict[str, Any]:
        """What a reset reports, a step reports too, so every copy has it."""
        return _with_masks(self._batch.start_info(), np.ones(self.num_envs, np.bool_))


class AoIRelayVectorEnv(curriculum.RelaySettings, BatchedVectorEnv):
    """`num_envs` copies of `AoIRelayEnv`, stepped by one compiled loop from one random stream.

    `reset` takes the options `ages`, of shape (3,) or (num_envs, 3), and `reset_mask`.

    Args:
        num_envs: The number of copies.
        system: One for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        autoreset_mode: Any of Gymnasium's three.
        observation_cap: As in `AoIRelayEnv`, like `render_mode` and the parameters.

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> import gymnasium as gym
    >>> ages, info = gym.make_vec("aoi_gym:AoIRelay-v0", 8, p=0.5).reset(seed=0)
    >>> ages.shape
    (8, 3)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        system: RelaySystem | Sequence[RelaySystem] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **parameters: float,
    ) -> None:
        systems = one_for_each(num_envs, system, partial(arguments.choose_relay, parameters=parameters))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), autoreset_mode, render_mode)


class AoINetworkVectorEnv(curriculum.NetworkSettings, BatchedVectorEnv):
    """`num_envs` copies of `AoINetworkEnv`.

    Args:
        num_envs: The number of copies.
        network: A `Network` for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        autoreset_mode: Any of Gymnasium's three.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> import gymnasium as gym
    >>> gym.make_vec("aoi_gym:AoINetwork-v0", 8).observation_space.shape
    (8, 9)
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        network: Network | Sequence[Network] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        networks = one_for_each(num_envs, network, partial(arguments.choose_network, others=unknown))
        super().__init__(Batch(networks, max_episode_steps, observation_cap, render_mode), autoreset_mode, render_mode)


class AoICustomVectorEnv(BatchedVectorEnv):
    """`num_envs` copies of `AoICustomEnv`.

    `info["state"]` is an integer array, with a row of all fields for each copy.

    Args:
        num_envs: The number of copies.
        system: A `CustomSystem` for all copies, or a list with one for each.
        max_episode_steps: The slots after which an episode is truncated. None or -1 for no limit.
        autoreset_mode: Any of Gymnasium's three.
        observation_cap: Clips the ages that are observed, and nothing else.
        render_mode: "ansi", "rgb_array" or "human".

    Raises:
        ValueError: An argument is unknown or outside its range.

    >>> import gymnasium as gym
    >>> from aoi_gym import catalog
    >>> envs = gym.make_vec("aoi_gym:AoICustom-v0", 8, system=catalog.hidden_arrivals(RelaySystem()))
    >>> observations, info = envs.reset(seed=0)
    >>> observations.shape, info["state"].shape
    ((8, 2), (8, 3))
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        system: CustomSystem | Sequence[CustomSystem] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: object,
    ) -> None:
        systems = one_for_each(num_envs, system, partial(arguments.choose_custom, others=unknown))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), autoreset_mode, render_mode)


def _check_autoreset_mode(mode: AutoresetMode | str) -> AutoresetMode:
    names = [each.value for each in AutoresetMode]
    if mode not in (*AutoresetMode, *names):
        raise ValueError(f"autoreset_mode must be an AutoresetMode or one of {names}, got {mode!r}")
    return AutoresetMode(mode)


def _with_masks(info: Info, present: Flags) -> dict[str, Any]:
    """Gymnasium's form: beside each key, `_key` marks the copies that have it."""
    masked = {}
    for key, values in info.items():
        masked[key] = values
        masked["_" + key] = present.copy()
    return masked


def _only(info: Info, copies: Flags) -> dict[str, Any]:
    """The info of these copies, with zeros for the others."""
    return _with_masks({key: (values.T * copies).T for key, values in info.items()}, copies)


def _info_with_final(step: Transition) -> dict[str, Any]:
    """The info of a same-step autoreset, where the finished episodes' last slot moves under `final_*`."""
    ended = step.truncated
    final_obs = np.full(len(ended), None, object)
    for copy in np.flatnonzero(ended):
        final_obs[copy] = step.observations[copy]
    final = {"final_obs": final_obs, "final_info": _only(step.info, ended)}
    return _only(step.info, ~ended) | _with_masks(final, ended)  # type: ignore[arg-type]
