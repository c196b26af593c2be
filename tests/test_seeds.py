"""A seed may be of any size, and all its bits count."""

import gymnasium as gym
import numpy as np
import pytest

from aoi_agents import SPAoR
from aoi_gym import RelaySystem, measure, simulate
from aoi_gym.sb3 import AoIRelayVecEnv


def scalar_rewards(name, seed):
    env = gym.make(name)
    env.reset(seed=seed)
    return [env.step(0)[1] for _ in range(100)]


def vector_rewards(name, seed):
    envs = gym.make_vec(name, 2)
    envs.reset(seed=seed)
    return [envs.step(np.zeros(2, int))[1].tolist() for _ in range(100)]


def vec_env_rewards(seed):
    envs = AoIRelayVecEnv(2)
    envs.seed(seed)
    envs.reset()
    return [envs.step(np.zeros(2, int))[1].tolist() for _ in range(100)]


RUNS = {
    "simulate": lambda seed: simulate(RelaySystem(), SPAoR(), 5000, seed),
    "measure": lambda seed: measure(RelaySystem(), SPAoR(), 5000, seed),
    "relay": lambda seed: scalar_rewards("AoIRelay-v0", seed),
    "network": lambda seed: scalar_rewards("AoINetwork-v0", seed),
    "relays": lambda seed: vector_rewards("AoIRelay-v0", seed),
    "networks": lambda seed: vector_rewards("AoINetwork-v0", seed),
    "VecEnv": vec_env_rewards,
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_every_seed_may_be_huge(run):
    seed = 2**127 + 5
    assert run(seed) == run(seed)
    assert run(seed) != run(5)  # its low bits alone
    assert run(seed) != run(seed + 1)
