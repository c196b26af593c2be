"""The native Stable-Baselines3 vector environments. Importing this module loads torch."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn, VecEnvWrapper

from aoi_gym.envs import contract, curriculum
from aoi_gym.envs.batch import Batch, one_for_each
from aoi_gym.envs.recorder import Recorder
from aoi_gym.gap import Gap
from aoi_gym.model import Network, RelaySystem
from aoi_gym.policies import action_space, observation_space
from aoi_gym.support import checks

__all__ = ["AoINetworkVecEnv", "AoIRelayVecEnv"]


class _BatchedVecEnv(VecEnv):
    """Stable-Baselines3's vector interface to a `Batch`."""

    def __init__(self, batch: Batch, render_mode: str | None) -> None:
        self.batch, self.np_random = batch, np.random.default_rng()
        self._attributes: dict[str, list[Any]] = {"spec": [None] * batch.size}
        self._attributes["render_mode"] = [render_mode] * batch.size
        super().__init__(batch.size, observation_space(batch.sources, batch.cap), action_space(batch.sources))
        self.metadata = dict(contract.METADATA)
        for name in ("observation_space", "action_space", "metadata"):
            self._attributes[name] = [getattr(self, name)] * batch.size
        self._read_only = {*self._attributes, "action_masks"}

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return super().seed(checks.seed(seed))

    def reset(self) -> NDArray[np.float32]:
        starts = (contract.start_ages(each, 1, self.batch.sources) for each in self._options)
        ages = np.concatenate(list(starts)) if any(self._options) else None
        if self._seeds[0] is not None:
            self.np_random = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        return self.batch.reset(ages)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        slot = self.batch.step(self._actions, self.np_random)
        columns = (each.tolist() if each.ndim == 1 else each for each in (*slot.facts, slot.truncated))
        infos = [
            {"arrival": a, "relay_received": r, "destination_received": d, "aoi": aoi, "TimeLimit.truncated": ended}
            for a, r, d, aoi, ended in zip(*columns, strict=True)
        ]
        observations = slot.observations
        if slot.truncated.any():
            for index in np.flatnonzero(slot.truncated):
                infos[index]["terminal_observation"] = slot.observations[index]
            observations = self.batch.reset(where=slot.truncated)
        return observations, slot.rewards.astype(np.float32), slot.truncated, infos

    def action_masks(self) -> NDArray[np.bool_]:
        """The useful actions, of shape (num_envs, 2N + 1)."""
        return self.batch.action_masks()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name == "action_masks":
            return [lambda index=index: self.action_masks()[index] for index in self._get_indices(indices)]
        if attr_name in curriculum.settings_of(self.batch.systems[0]):
            return [curriculum.setting(self.batch.systems[index], attr_name) for index in self._get_indices(indices)]
        if attr_name not in self._attributes:
            raise AttributeError(f"the sub-environments have no attribute {attr_name!r}")
        return [self._attributes[attr_name][index] for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """A parameter of the system, such as `p`, takes effect from the next slot."""
        if attr_name in curriculum.settings_of(self.batch.systems[0]):
            return self.batch.change(attr_name, ((index, value) for index in self._get_indices(indices)))
        if attr_name in self._read_only or attr_name == "observation_cap":
            raise AttributeError(f"{attr_name!r} is fixed when the environment is made")
        for index in self._get_indices(indices):
            self._attributes.setdefault(attr_name, [None] * self.num_envs)[index] = value

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], indices)
        if method_name == "set_wrapper_attr":
            self.set_attr(args[0], args[1], indices)
            results: list[Any] = [True] * self.num_envs
        elif method_name == "action_masks":
            results = list(self.action_masks())
        elif method_name == "render":
            results = self.get_images()
        else:
            raise AttributeError(f"the sub-environments offer 'action_masks' and 'render', not {method_name!r}")
        return [results[index] for index in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def get_images(self) -> list[Any]:
        return self.batch.frames() or [None] * self.num_envs

    def close(self) -> None:
        self.batch.close()


class AoIRelayVecEnv(_BatchedVecEnv):
    """A drop-in for `DummyVecEnv` over `AoIRelay-v0`, with the arguments of `AoIRelayVectorEnv`.

    All sub-environments draw from one random stream, so runs with neighbouring seeds share nothing.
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
        systems = one_for_each(num_envs, system, lambda each: contract.choose_system(each, parameters))
        super().__init__(Batch(systems, max_episode_steps, observation_cap, render_mode), render_mode)


class AoINetworkVecEnv(_BatchedVecEnv):
    """A drop-in for `DummyVecEnv` over `AoINetwork-v0`, with the arguments of `AoINetworkVectorEnv`."""

    def __init__(
        self,
        num_envs: int = 1,
        *,
        network: Network | Sequence[Network] | None = None,
        max_episode_steps: int | None = 1000,
        observation_cap: int | None = None,
        render_mode: str | None = None,
        **unknown: Any,
    ) -> None:
        networks = one_for_each(num_envs, network, lambda each: contract.choose_network(each, unknown))
        super().__init__(Batch(networks, max_episode_steps, observation_cap, render_mode), render_mode)


class VecRecordGap(VecEnvWrapper):
    """What `RecordGap` is for a `VecEnv`."""

    def __init__(self, venv: VecEnv, log_dir: Any = None) -> None:
        super().__init__(venv)
        self._recorder = Recorder(venv.unwrapped, log_dir)

    def reset(self) -> Any:
        self._recorder.note_starts(self.num_envs)
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        result = _, _, dones, infos = self.venv.step_wait()
        for info, regret in zip(infos, self._recorder.record().tolist(), strict=True):
            info["regret"] = regret
        self._recorder.note_starts(np.count_nonzero(dones))
        return result

    def gap(self) -> Gap:
        return self._recorder.gap()

    def close(self) -> None:
        self._recorder.close()
        super().close()
