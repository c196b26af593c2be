"""Wrappers: `RecordGap` scores any training loop, and two encode the ages in ways that `evaluate` recognises."""

import os
from functools import partial
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.wrappers import TransformObservation

from aoi_gym.gap import Gap, GapRecord
from aoi_gym.model import AGES_PER_SOURCE, marked
from aoi_gym.policies import FEATURE_COUNT, age_features, age_index
from aoi_gym.support import checks

__all__ = ["AgeFeatures", "AgeIndex", "RecordGap", "age_features", "age_index"]

LogDir = str | os.PathLike[str] | None

_HIGHEST_CAP = 1000  # of AgeIndex: a billion values


class RecordGap(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Measures the gap of whatever agent is acting, inside its own loop.

    The environment itself counts the slots that it plays, so this wrapper may stand inside or outside any others.
    It adds `info["regret"]` to each step: the regret of the slots that the step played.
    Given a Gymnasium vector environment or a Stable-Baselines3 `VecEnv`, it makes a wrapper of that kind.

    Args:
        env: One of our environments, or a library's vector of them, inside any wrappers.
        log_dir: A folder in which to chart `training/gap_percent` for TensorBoard. A custom system also gets
            `training/gap_cost`, or `training/average_cost` alone if it is too large to solve.

    Raises:
        ValueError: The environment is not one of ours, or its system has no finite optimum.
        TooLargeError: A relay or a network of relays is past the solver's limits.

    >>> env = RecordGap(gym.make("aoi_gym:AoIRelay-v0"))
    >>> ages, info = env.reset(seed=0)
    >>> for _ in range(1000):
    ...     ages, reward, terminated, truncated, info = env.step(0)
    >>> env.gap().slots
    1000
    """

    def __new__(cls, env: object = None, log_dir: LogDir = None) -> Any:
        if isinstance(env, VectorEnv):
            return VectorRecordGap(env, log_dir)
        if hasattr(env, "step_wait"):
            from aoi_gym.sb3 import VecRecordGap  # whoever has a VecEnv has loaded torch already

            return VecRecordGap(env, log_dir)  # type: ignore[arg-type]
        return super().__new__(cls)

    def __init__(self, env: Any, log_dir: LogDir = None) -> None:
        self._recorder = GapRecord(env, log_dir)
        gym.utils.RecordConstructorArgs.__init__(self, log_dir=None if log_dir is None else os.fspath(log_dir))
        super().__init__(env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        result = super().reset(seed=seed, options=options)
        self._recorder.regret_since_last_asked()  # slots that an inner wrapper plays in its reset belong to no step
        return result

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        info["regret"] = self._recorder.regret_since_last_asked()
        return observation, reward, terminated, truncated, info

    def gap(self) -> Gap:
        """The gap over all slots since the wrapper was made, with each episode's warm-up left out where possible.

        A change of the system, as in a curriculum, starts it anew. If the system changes at most resets, because each
        episode draws its own parameters, it is the mean over all those systems.
        """
        return self._recorder.gap()

    def close(self) -> None:
        self._recorder.close()
        super().close()


class VectorRecordGap(VectorWrapper):
    """What `RecordGap` is for a Gymnasium vector environment.

    `info["_regret"]` is False for a sub-environment that played no slot, because the step only reset it.
    """

    _PASSED_ON = ("action_masks", "autoreset_mode", "call", "get_attr", "set_attr")

    def __init__(self, env: VectorEnv, log_dir: LogDir = None) -> None:
        super().__init__(env)
        self._recorder = GapRecord(env, log_dir)

    def __getattr__(self, name: str) -> Any:
        """Gymnasium's vector wrappers hide these, but curricula, masked learners and TorchRL need them."""
        env = vars(self).get("env") if name in self._PASSED_ON else None
        while env is not None:
            if hasattr(env, name):
                return getattr(env, name)
            env = getattr(env, "env", None)
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        result = super().reset(seed=seed, options=options)
        self._recorder.collect()  # slots that an inner wrapper plays in its reset belong to no step
        return result

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Any]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        regrets, played = self._recorder.collect()
        if isinstance(info, list):  # from DictInfoToList
            for copy in np.flatnonzero(played):
                info[copy]["regret"] = regrets[copy].item()
        else:
            info["regret"] = regrets
            info["_regret"] = played
        return observations, rewards, terminated, truncated, info

    def gap(self) -> Gap:
        return self._recorder.gap()

    def close(self, **kwargs: object) -> None:
        self._recorder.close()
        super().close(**kwargs)


class AgeFeatures(TransformObservation):
    """Observes `age_features`: 16 numbers in [-1, 1] that suit a neural net at any age.

    Args:
        env: An environment that observes the three ages of one source.

    Raises:
        ValueError: It observes something else.

    >>> AgeFeatures(gym.make("aoi_gym:AoIRelay-v0")).observation_space.shape
    (16,)
    """

    def __init__(self, env: gym.Env) -> None:
        _require_three_ages(env)
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env, age_features, gym.spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32))


class AgeIndex(TransformObservation):
    """Observes `age_index`: one `Discrete` value for the three ages, as a table needs.

    Args:
        env: An environment that observes the three ages of one source.
        cap: Each age is clipped here.

    Raises:
        ValueError: It observes something else, or `cap` is not from 1 to 1,000.

    >>> AgeIndex(gym.make("aoi_gym:AoIRelay-v0"), cap=9).observation_space
    Discrete(1000)
    """

    def __init__(self, env: gym.Env, cap: int = 20) -> None:
        _require_three_ages(env)
        gym.utils.RecordConstructorArgs.__init__(self, cap=cap)
        self.cap = checks.whole("cap", cap, 1, _HIGHEST_CAP)
        space = gym.spaces.Discrete((self.cap + 1) ** AGES_PER_SOURCE)
        super().__init__(env, partial(age_index, cap=self.cap), marked(space))


def _require_three_ages(env: gym.Env) -> None:
    sources = getattr(getattr(env.unwrapped, "system", None), "sources", ())
    if len(sources) > 1:
        raise ValueError("this wrapper encodes one source; on a network, apply age_features to ages.reshape(-1, 3)")
    for source in sources:
        observed = [field for field in source.fields if field not in source.hidden]
        if observed != ["s", "r", "d"]:
            raise ValueError(f"this wrapper encodes the ages s, r and d, and the system shows {', '.join(observed)}")
