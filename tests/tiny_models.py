"""Stable-Baselines3 models that train in a moment, and the environments that they train in."""

import gymnasium as gym
import numpy as np
from gymnasium.wrappers import TransformObservation
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO

AGES = np.array([ages for ages in np.ndindex(4, 9, 9) if min(ages[1:]) >= max(ages[0], 1)])

_ON_POLICY = {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
_SETTINGS = {PPO: _ON_POLICY, MaskablePPO: _ON_POLICY, DQN: {"buffer_size": 100}}


def relay_env(**arguments):
    return gym.make("aoi_gym:AoIRelay-v0", **arguments)


def transformed(change):
    env = relay_env()
    return TransformObservation(env, change, env.observation_space)


def untrained(learner, env, policy="MlpPolicy"):
    return learner(policy, env, seed=0, policy_kwargs={"net_arch": [8]}, **_SETTINGS[learner])


def trained(learner, env):
    return untrained(learner, env).learn(32)


def reloaded(model, folder, **arguments):
    model.save(folder / "model")
    return type(model).load(folder / "model", **arguments)


def never_silent(model):
    """Makes a model on one relay choose between O_S and O_R by what it observes, as an untrained one hardly does."""
    head = model.policy.action_net
    head.weight.data *= 1000
    head.weight.data[1] = -head.weight.data[0]
    head.weight.data[2] = 0
    head.bias.data[2] = -1000
    return model


def recurrent_model():
    return never_silent(RecurrentPPO("MlpLstmPolicy", relay_env(), seed=0, policy_kwargs={"lstm_hidden_size": 8}))
