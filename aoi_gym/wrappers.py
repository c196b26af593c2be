"""Wrappers: `RecordGap` scores any training loop, and two encode the ages in ways that `evaluate` recognises."""

from functools import partial

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import TransformObservation

from aoi_gym.envs.recording import RecordGap
from aoi_gym.policies import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.spaces import marked
from aoi_gym.support import checks

__all__ = ["AgeFeatures", "AgeIndex", "RecordGap", "age_features", "age_index"]


class AgeFeatures(TransformObservation):
    """Observes `age_features`: 16 numbers in [-1, 1] that suit a neural network at any age."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env, age_features, gym.spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32))


class AgeIndex(TransformObservation):
    """Observes `age_index`: one `Discrete` value for the three ages, each capped at `cap`."""

    def __init__(self, env: gym.Env, cap: int = 20) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, cap=cap)
        self.cap = checks.whole("cap", cap, 1, 1000)
        super().__init__(env, partial(age_index, cap=self.cap), marked(gym.spaces.Discrete((self.cap + 1) ** 3)))
