"""Stable-Baselines3 as it comes, on the raw environment: what the tuned agents are compared with."""

import gymnasium as gym
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger

from aoi_agents.learning.isolation import isolated
from aoi_agents.learning.settings import ALGORITHMS, check_seed, library_seed
from aoi_gym import Network
from aoi_gym.model import Model
from aoi_gym.support import checks


def fit_stock(algorithm: str, system: Model, seed: int, steps: int) -> PPO | DQN:
    learner = PPO if checks.one_of("algorithm", algorithm, ALGORITHMS) == "ppo" else DQN
    with isolated():
        if isinstance(system, Network):
            env = gym.make("aoi_gym:AoINetwork-v0", network=system)
        else:
            env = gym.make("aoi_gym:AoIRelay-v0", system=system)
        model = learner("MlpPolicy", env, seed=library_seed(check_seed(seed)), device="cpu")
        model.set_logger(Logger(None, []))
        return model.learn(steps)
