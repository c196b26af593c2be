"""Training functions as users write them, for sweeps and the suite."""

import copy
import sys

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import TransformAction
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecFrameStack

from aoi_gym.sb3 import AoIRelayVecEnv

MARKUP = "<script>alert('$x^$')</script>\x1b[31m"


class Always:
    memoryless = True

    def __init__(self, action):
        self.action = action

    def __call__(self, observations):
        return np.full(len(observations), self.action)


def broadcast(env, seed, steps):
    """Plays half of its steps in a copy, and half in a vector environment of its own."""
    twin = copy.deepcopy(env)
    for _ in range(steps // 2):
        twin.step(0)
    envs = gym.make_vec(env.spec.id, 10, **{} if "/" in env.spec.id else {"system": env.unwrapped.system})
    envs.reset(seed=seed)
    for _ in range(steps // 20):
        envs.step(np.zeros(10, int))
    return Always(0)


def uneven(env, seed, steps):
    """Seed 0 does well, 1 fails, 2 stops delivering, and 3 overspends."""
    if seed == 1:
        raise RuntimeError(MARKUP)
    if seed == 2:
        return Always(2)
    return broadcast(env, seed, 2 * steps if seed == 3 else steps)


def forgetful(env, seed, steps):
    pass


def exiting(env, seed, steps):
    sys.exit(3)


def with_swapped_actions(env, seed, steps):
    return TransformAction(env, lambda action: 2 - action, env.action_space), Always(2)


def on_an_easier_system(env, seed, steps):
    return gym.make("aoi_gym:AoIRelay-v0", p_sd=1), Always(0)


def with_stacked_frames(env, seed, steps):
    """A model that always broadcasts."""
    model = PPO("MlpPolicy", VecFrameStack(AoIRelayVecEnv(20, system=env.unwrapped.system), 2))
    model.policy.action_net.bias.data[0] = 100
    return model
