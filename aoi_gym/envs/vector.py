"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from aoi_gym.envs import contract
from aoi_gym.envs.batch import Batch, Flags, Slot
from aoi_gym.system import RelaySystem


class AoIRelayVectorEnv(VectorEnv):
    """`num_envs` copies of `AoIRelayEnv`, stepped by one compiled loop from one random stream.

    It takes the scalar environment's arguments, where `system` may also be one system per sub-environment,
    and `autoreset_mode`. `reset` takes the options `ages`, of shape (3,) or (num_envs, 3), and `reset_mask`.
    """

    metadata = contract.METADATA

    def __init__(
        self,
        num_envs: int = 1,
        *,
        system: RelaySystem | Sequence[RelaySystem] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: str | None = None,
        **parameters: float,
    ) -> None:
        self._batch = Batch(num_envs, system, parameters, max_episode_steps, render_mode)
        self.num_envs = self._batch.size
        self.render_mode = render_mode
        if autoreset_mode not in (*AutoresetMode, *(names := [mode.value for mode in AutoresetMode])):
            raise ValueError(f"autoreset_mode must be an AutoresetMode or one of {names}, got {autoreset_mode!r}")
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = contract.observation_space()
        self.single_action_space = spaces.Discrete(3)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._awaiting_reset = np.zeros(self.num_envs, np.bool_)

    @property
    def systems(self) -> tuple[RelaySystem, ...]:
        """The system of each sub-environment."""
        return self._batch.systems

    @property
    def system(self) -> RelaySystem:
        """The system that all sub-environments share."""
        if len(set(self.systems)) > 1:
            raise AttributeError("the sub-environments have different systems; read `systems`")
        return self.systems[0]

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        ages = contract.start_ages(options, self.num_envs)
        mask = (options or {}).get("reset_mask")  # not popped: RecordEpisodeStatistics reads it after us
        if mask is not None and ((mask := np.asarray(mask)).dtype != np.bool_ or mask.shape != (self.num_envs,)):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, got {mask.dtype} of shape {mask.shape}")
        if not isinstance(seed, Sequence):
            super().reset(seed=seed)
        elif given := [each for each in seed if each is not None]:
            self.np_random = np.random.default_rng(given)
        observations = self._batch.reset(ages, mask)
        self._awaiting_reset[slice(None) if mask is None else mask] = False
        return observations, {}

    def step(self, actions: Any) -> tuple[NDArray[np.float32], NDArray[np.float64], Flags, Flags, dict[str, Any]]:
        if self.autoreset_mode is AutoresetMode.DISABLED and self._awaiting_reset.any():
            raise contract.NotResetError('autoreset is disabled: call reset(options={"reset_mask": truncated}) first')
        slot = self._batch.step(actions, self.np_random, restart=self._awaiting_reset)
        observations, info = slot.observations, _info(slot, ~self._awaiting_reset)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._awaiting_reset = slot.truncated.copy()
        elif slot.truncated.any():
            observations, info = self._batch.reset(where=slot.truncated), _info_with_final(slot)
        return observations, slot.rewards, np.zeros(self.num_envs, np.bool_), slot.truncated, info

    def action_masks(self) -> Flags:
        """The useful actions, of shape (num_envs, 3)."""
        return self._batch.action_masks()

    def render(self) -> tuple[Any, ...] | None:
        return tuple(self._batch.frames()) if self.render_mode in ("ansi", "rgb_array") else None

    def close_extras(self, **kwargs: Any) -> None:
        self._batch.close()


def _info(slot: Slot, present: Flags) -> dict[str, Any]:
    info = {}
    everywhere = present.all()
    for key, values in zip(contract.INFO_KEYS, (*slot.events, slot.aoi), strict=True):
        info[key], info["_" + key] = values if everywhere else values * present, present.copy()
    return info


def _info_with_final(slot: Slot) -> dict[str, Any]:
    """The info of a same-step autoreset, where the finished episodes' last slot moves under `final_*`."""
    ended = slot.truncated
    final_obs = np.full(len(ended), None, object)
    for index in np.flatnonzero(ended):
        final_obs[index] = slot.observations[index]
    final = {"final_obs": final_obs, "final_info": _info(slot, ended)}
    return _info(slot, ~ended) | final | {"_" + key: ended.copy() for key in final}
