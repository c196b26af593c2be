"""The reward that the learners train on. The environment's own stays −Δ_D."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn


class TrainingReward(VecEnvWrapper):
    """(reward + Δ_S + 1 − centre) × scale, with the Δ_S from before the slot.

    No action affects Δ_S, so adding it changes every policy's return by the same amount, as does the centre,
    and the scale is positive. The best policy is unchanged. What is left is how far D lags behind S after the
    transmission, without the noise of the arrivals. It expects the raw ages as observations. On a network, Δ_S is the
    mean over the sources, weighted by `shares`.
    """

    def __init__(self, venv: VecEnv, centre: float = 0.0, scale: float = 1.0, shares: ArrayLike = (1,)) -> None:
        super().__init__(venv)
        self.centre, self.scale, self.shares = centre, scale, np.array(shares, np.float32)
        self.ages = np.zeros((self.num_envs, 3 * len(self.shares)), np.float32)

    def reset(self) -> NDArray[np.float32]:
        self.ages = np.asarray(self.venv.reset())
        return self.ages

    def step_wait(self) -> VecEnvStepReturn:
        ages, rewards, dones, infos = self.venv.step_wait()
        rewards = (rewards + self.ages[:, 0::3] @ self.shares + 1 - self.centre) * self.scale
        self.ages = np.asarray(ages)
        return ages, rewards, dones, infos
