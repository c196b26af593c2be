"""The native Gymnasium vector environments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from aoi_gym.envs import contract, curriculum
from aoi_gym.envs.batch import Batch, Flags, Slot, one_for_each
from aoi_gym.model import Network, RelaySystem
from aoi_gym.policies import action_space, observation_space
from aoi_gym.support import checks


class BatchedVectorEnv(curriculum.Adjustable, VectorEnv):
    """Gymnasium's vector interface to a `Batch`."""

    metadata = contract.METADATA

    def __init__(self, batch: Batch, autoreset_mode: AutoresetMode | str, render_mode: str | None) -> None:
        self._batch, self.num_envs, self.render_mode = batch, batch.size, render_mode
        if autoreset_mode not in (*AutoresetMode, *(names := [mode.value for mode in AutoresetMode])):
            raise ValueError(f"autoreset_mode must be an AutoresetMode or one of {names}, got {autoreset_mode!r}")
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {**self.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_observation_space = observation_space(batch.sources, batch.cap)
        self.single_action_space = action_space(batch.sources)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._awaiting_reset = np.zeros(self.num_envs, np.bool_)

    @property
    def batch(self) -> Batch:
        return self._batch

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
    def system(self, system: Any) -> None:
        self._change("system", system)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """A parameter's value in each sub-environment."""
        checks.one_of("parameter", name, curriculum.settings_of(self.systems[0]))
        return tuple(curriculum.setting(system, name) for system in self.systems)

    def set_attr(self, name: str, values: Any) -> None:
        """Changes a parameter. As in Gymnasium's own, a list or tuple holds a value for each sub-environment."""
        checks.one_of("parameter", name, curriculum.settings_of(self.systems[0]))
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise ValueError(f"got {len(values)} values of {name} for num_envs={self.num_envs}; pass one for each")
        self._batch.change(name, enumerate(values))

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[NDArray[np.float32], dict[str, Any]]:
        ages = contract.start_ages(options, self.num_envs, self._batch.sources)
        mask = (options or {}).get("reset_mask")  # not popped: RecordEpisodeStatistics reads it after us
        if mask is not None and ((mask := np.asarray(mask)).dtype != np.bool_ or mask.shape != (self.num_envs,)):
            raise ValueError(f"reset_mask must be {self.num_envs} bools, got {mask.dtype} of shape {mask.shape}")
        if not isinstance(seed, Sequence):
            super().reset(seed=seed if type(seed) is int else checks.seed(seed))
        elif given := [each for each in seed if each is not None]:
            self.np_random = np.random.default_rng(given)
        observations = self._batch.reset(ages, mask)
        self._awaiting_reset = self._awaiting_reset & (False if mask is None else ~mask)
        return observations, {}

    def step(self, actions: Any) -> tuple[NDArray[np.float32], NDArray[np.float64], Flags, Flags, dict[str, Any]]:
        restart = self._awaiting_reset if np.count_nonzero(self._awaiting_reset) else None
        if self.autoreset_mode is AutoresetMode.DISABLED and restart is not None:
            raise contract.NotResetError('autoreset is disabled: call reset(options={"reset_mask": truncated}) first')
        slot = self._batch.step(actions, self.np_random, restart)
        observations, info = slot.observations, _info(slot.facts, ~self._awaiting_reset)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            self._awaiting_reset = slot.truncated.copy()
        elif slot.truncated.any():
            observations, info = self._batch.reset(where=slot.truncated), _info_with_final(slot)
        return observations, slot.rewards, np.zeros(self.num_envs, np.bool_), slot.truncated, info

    def action_masks(self) -> Flags:
        """The useful actions, of shape (num_envs, 2N + 1)."""
        return self._batch.action_masks()

    def render(self) -> tuple[Any, ...] | None:
        return tuple(self._batch.frames()) if self.render_mode in ("ansi", "rgb_array") else None

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_batch"):  # Gymnasium also closes an environment whose arguments were refused
            self._batch.close()

    def _change(self, name: str, value: Any) -> None:
        self.set_attr(name, [value] * self.num_envs)


class AoIRelayVectorEnv(BatchedVectorEnv):
    """`num_envs` copies of `AoIRelayEnv`, stepped by one compiled loop from one random stream.

    It takes the scalar environment's arguments, where `system` may also be one system per sub-environment,
    and `autoreset_mode`. `reset` takes the options `ages`, of shape (3,) or (num_envs, 3), and `reset_mask`.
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
        systems = one_for_each(num_envs, system, lambda each: contract.choose_system(each, parameters))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), autoreset_mode, render_mode)


class AoINetworkVectorEnv(BatchedVectorEnv):
    """`num_envs` copies of `AoINetworkEnv`, in the way of `AoIRelayVectorEnv`."""

    network, weights = curriculum.Setting(), curriculum.Setting()

    def __init__(
        self,
        num_envs: int = 1,
        *,
        network: Network | Sequence[Network] | None = None,
        max_episode_steps: int | None = 1000,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        networks = one_for_each(num_envs, network, lambda each: contract.choose_network(each, unknown))
        super().__init__(Batch(networks, max_episode_steps, observation_cap, render_mode), autoreset_mode, render_mode)


def _info(facts: Sequence[NDArray[Any]], present: Flags) -> dict[str, Any]:
    arrival, at_relay, at_destination, aoi = facts
    return {
        "arrival": arrival,
        "_arrival": present.copy(),
        "relay_received": at_relay,
        "_relay_received": present.copy(),
        "destination_received": at_destination,
        "_destination_received": present.copy(),
        "aoi": aoi,
        "_aoi": present.copy(),
    }


def _info_with_final(slot: Slot) -> dict[str, Any]:
    """The info of a same-step autoreset, where the finished episodes' last slot moves under `final_*`."""
    ended = slot.truncated
    final_obs = np.full(len(ended), None, object)
    for index in np.flatnonzero(ended):
        final_obs[index] = slot.observations[index]
    going, last = (_info([(values.T * rows).T for values in slot.facts], rows) for rows in (~ended, ended))
    return going | {"final_obs": final_obs, "final_info": last, "_final_obs": ended.copy(), "_final_info": ended.copy()}
