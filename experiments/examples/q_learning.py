"""Tabular Q-learning on the vector environment. Usage: python q_learning.py [VECTOR_STEPS]"""

import sys

import gymnasium as gym
import numpy as np

from aoi_gym import RelaySystem, action_masks, evaluate, solve
from aoi_gym.wrappers import age_index

CAP, GAMMA, EXPLORATION = 30, 0.9, 0.3
steps, system = int(sys.argv[1]) if len(sys.argv) > 1 else 5000, RelaySystem()
# Without a time limit there are no autoreset steps, whose reward of 0 would read as age 0.
envs = gym.make_vec("aoi_gym:AoIRelay-v0", 2048, system=system, max_episode_steps=-1)
q, visits = np.zeros((2, (CAP + 1) ** 3, 3))
rng = np.random.default_rng(0)


def useful_values(ages: np.ndarray) -> np.ndarray:
    return np.where(action_masks(ages), q[age_index(ages, CAP)], -np.inf)


ages = envs.reset(seed=0)[0]
for _ in range(steps):
    at_random = (rng.random(ages.shape) + action_masks(ages)).argmax(axis=1)
    actions = np.where(rng.random(len(ages)) < EXPLORATION, at_random, useful_values(ages).argmax(axis=1))
    cells = age_index(ages, CAP), actions
    ages, rewards = envs.step(actions)[:2]
    errors = rewards + GAMMA * useful_values(ages).max(axis=1) - q[cells]
    np.add.at(visits, cells, 1)
    # Many envs share a cell, so their step sizes must not add up to more than 1.
    sharing = np.bincount(flat := 3 * cells[0] + actions)[flat]
    np.add.at(q, cells, errors * np.minimum(10 / visits[cells], 1 / sharing))

average = evaluate(system, lambda ages: useful_values(ages).argmax(axis=1)).average_aoi
print(f"Q-learning: exact {average:.4f}, gap {solve(system).gap_percent(average):.2f}%")
