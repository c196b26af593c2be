"""A training function for the suite. Usage: aoi-gym suite examples/my_algorithm.py:train --tasks Paper --seeds 1"""

import gymnasium as gym
from stable_baselines3 import PPO


def train(env: gym.Env, seed: int, steps: int) -> PPO:
    return PPO("MlpPolicy", env, gamma=0.9, seed=seed).learn(steps)
