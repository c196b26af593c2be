"""Unmodified PPO and DQN from Stable-Baselines3. Usage: python stock_sb3.py [STEPS]"""

import sys

import gymnasium as gym
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym import RelaySystem, evaluate, simulate
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
system = RelaySystem()

ppo = PPO("MlpPolicy", VecNormalize(AoIRelayVecEnv(16, system=system), norm_obs=False), n_steps=128, seed=0)
dqn = DQN("MlpPolicy", AgeFeatures(gym.make("aoi_gym:AoIRelay-v0", system=system)), seed=0)

for model in (ppo, dqn):
    model.learn(steps)
    # Without masks, a model may idle at large ages. Its exact average is then infinite, whatever a sample says.
    exact = evaluate(system, model).average_aoi
    simulated = simulate(system, model, 100_000, seed=0).average_aoi
    print(f"{type(model).__name__}: exact {exact:.4f}, simulated {simulated:.4f}")
