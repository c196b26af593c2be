"""Stable-Baselines3 as it comes, on the raw environment: what the tuned agents are compared with."""

import gymnasium as gym
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger

from aoi_agents.learning.training import one_thread
from aoi_gym import RelaySystem


def fit_stock(algorithm: str, system: RelaySystem, seed: int, steps: int) -> PPO | DQN:
    with one_thread():
        env = gym.make("aoi_gym:AoIRelay-v0", system=system)
        model = (PPO if algorithm == "ppo" else DQN)("MlpPolicy", env, seed=seed, device="cpu")
        model.set_logger(Logger(None, []))
        return model.learn(steps)
