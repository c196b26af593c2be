"""MaskablePPO from sb3-contrib, on the native VecEnv. Usage: python maskable_ppo.py [STEPS]"""

import sys

from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym import RelaySystem, evaluate, solve
from aoi_gym.sb3 import AoIRelayVecEnv

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
system = RelaySystem()

envs = VecNormalize(AoIRelayVecEnv(64, system=system), norm_obs=False)
model = MaskablePPO("MlpPolicy", envs, n_steps=32, batch_size=512, gamma=0.95, gae_lambda=0.5, seed=0)
model.learn(steps)

average = evaluate(system, model).average_aoi
print(f"MaskablePPO: exact {average:.4f}, gap {solve(system).gap_percent(average):.2f}%")
