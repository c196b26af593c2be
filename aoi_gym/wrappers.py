"""Wrappers: `RecordGap` scores any training loop, and two encode the ages in ways that `evaluate` recognises."""

import os
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.wrappers import TransformObservation

from aoi_gym.envs.recorder import Recorder
from aoi_gym.envs.recording import VectorRecordGap
from aoi_gym.gap import Gap
from aoi_gym.policies import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.spaces import marked
from aoi_gym.support import checks

__all__ = ["AgeFeatures", "AgeIndex", "RecordGap", "age_features", "age_index"]


class RecordGap(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Measures the gap of whatever agent is acting, inside its own loop. Put it innermost.

    It adds `info["regret"]` to each step. With `log_dir` it writes `training/gap_percent` for TensorBoard.
    Given a Gymnasium vector environment or a Stable-Baselines3 `VecEnv`, it makes a wrapper of that kind.
    """

    def __new__(cls, env: Any = None, log_dir: Any = None) -> Any:
        if isinstance(env, VectorEnv):
            return VectorRecordGap(env, log_dir)
        if hasattr(env, "step_wait"):
            from aoi_gym.sb3 import VecRecordGap  # whoever has a VecEnv has loaded torch already

            return VecRecordGap(env, log_dir)
        return super().__new__(cls)

    def __init__(self, env: Any, log_dir: str | os.PathLike[str] | None = None) -> None:
        self._recorder = Recorder(getattr(env, "unwrapped", env), log_dir)
        gym.utils.RecordConstructorArgs.__init__(self, log_dir=None if log_dir is None else os.fspath(log_dir))
        super().__init__(env)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._recorder.note_starts(1)
        return super().reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        result = self.env.step(action)
        result[4]["regret"] = self._recorder.record().item()
        return result

    def gap(self) -> Gap:
        """Over all steps since the wrapper was made, or since the system last changed."""
        return self._recorder.gap()

    def close(self) -> None:
        self._recorder.close()
        super().close()


class AgeFeatures(TransformObservation):
    """Observes `age_features`: 16 numbers in [-1, 1] that suit a neural network at any age."""

    def __init__(self, env: gym.Env) -> None:
        _require_one_source(env)
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env, age_features, gym.spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32))


class AgeIndex(TransformObservation):
    """Observes `age_index`: one `Discrete` value for the three ages, each capped at `cap`."""

    def __init__(self, env: gym.Env, cap: int = 20) -> None:
        _require_one_source(env)
        gym.utils.RecordConstructorArgs.__init__(self, cap=cap)
        self.cap = checks.whole("cap", cap, 1, 1000)
        super().__init__(env, partial(age_index, cap=self.cap), marked(gym.spaces.Discrete((self.cap + 1) ** 3)))


def _require_one_source(env: gym.Env) -> None:
    if len(getattr(env.unwrapped, "network", ())) > 1:
        raise ValueError("this wrapper encodes one source; on a network, apply age_features to ages.reshape(-1, 3)")
