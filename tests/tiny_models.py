"""Stable-Baselines3 models that train in a moment, and the environments that they train in."""

import gymnasium as gym
import numpy as np
import torch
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


def taking_turns():
    """A recurrent model that plays O_S and O_R in turn: its one memory cell changes its sign in each slot."""
    model = RecurrentPPO("MlpLstmPolicy", relay_env(), policy_kwargs={"lstm_hidden_size": 1, "net_arch": []})
    cell = model.policy.lstm_actor
    for weights in cell.parameters():
        weights.data[:] = 0
    cell.bias_ih_l0.data[:] = torch.tensor([20, -20, 1, 20])  # the input gate, forget gate, content and output gate
    cell.weight_hh_l0.data[2] = -10
    model.policy.action_net.weight.data[:, 0] = torch.tensor([1, -1, 0])
    model.policy.action_net.bias.data[:] = 0
    return model
