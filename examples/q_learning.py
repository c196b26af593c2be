"""Tabular Q-learning on the vector environment. Usage: python q_learning.py [VECTOR_STEPS]"""

import sys

import gymnasium as gym
import numpy as np

from aoi_gym import Action, RelaySystem, action_masks, evaluate, solve
from aoi_gym.wrappers import age_index

ENVS = 2048
CAP = 30  # older ages share the table's last rows
DISCOUNT = 0.9
EXPLORATION = 0.3  # the share of random actions
STEP_SIZE = 10  # over the number of visits so far

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 5000
system = RelaySystem()
# Without a time limit there are no autoreset steps, whose reward of 0 would read as age 0.
envs = gym.make_vec("aoi_gym:AoIRelay-v0", ENVS, system=system, max_episode_steps=-1)
rng = np.random.default_rng(0)
q = np.zeros(((CAP + 1) ** 3, len(Action)))  # a row for each (s, r, d)
visits = np.zeros_like(q)


def useful_values(ages: np.ndarray) -> np.ndarray:
    return np.where(action_masks(ages), q[age_index(ages, CAP)], -np.inf)


def greedy(ages: np.ndarray) -> np.ndarray:
    return useful_values(ages).argmax(axis=1)


def exploring(ages: np.ndarray) -> np.ndarray:
    masks = action_masks(ages)
    any_useful = (rng.random(masks.shape) + masks).argmax(axis=1)
    return np.where(rng.random(ENVS) < EXPLORATION, any_useful, greedy(ages))


ages, _ = envs.reset(seed=0)
for _ in range(steps):
    actions = exploring(ages)
    entries = (age_index(ages, CAP), actions)
    ages, rewards, *_ = envs.step(actions)
    errors = rewards + DISCOUNT * useful_values(ages).max(axis=1) - q[entries]
    np.add.at(visits, entries, 1)
    # Many envs update the same entry at once, and their step sizes must not add up to more than 1.
    flat_entries = np.ravel_multi_index(entries, q.shape)
    sharing = np.bincount(flat_entries)[flat_entries]
    np.add.at(q, entries, errors * np.minimum(STEP_SIZE / visits[entries], 1 / sharing))

average = evaluate(system, greedy).average_aoi
print(f"Q-learning: exact {average:.4f}, gap {solve(system).gap_percent(average):.2f}%")
