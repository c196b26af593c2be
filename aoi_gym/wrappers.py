"""Observation wrappers. `evaluate` and `simulate` recognise a model that was trained through either."""

from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from aoi_gym import checks
from aoi_gym.features import FEATURE_COUNT, age_features, age_index

__all__ = ["AgeFeatures", "AgeIndex", "age_features", "age_index"]


class AgeFeatures(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Observes `age_features`: 16 numbers in [-1, 1] that suit a neural network at any age."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.observation_space = gym.spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32)

    def observation(self, observation: NDArray[Any]) -> NDArray[np.float32]:
        return age_features(observation)


class AgeIndex(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Observes `age_index`: one `Discrete` value for the three ages, each capped at `cap`."""

    def __init__(self, env: gym.Env, cap: int = 20) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, cap=cap)
        super().__init__(env)
        self.cap = checks.whole("cap", cap, 1, 1000)
        self.observation_space = gym.spaces.Discrete((self.cap + 1) ** 3)

    def observation(self, observation: NDArray[Any]) -> np.int64:
        return np.int64(age_index(observation, self.cap))
