"""A system of each kind, for tests that must hold on them all."""

from typing import NamedTuple

import gymnasium as gym

from aoi_gym import CustomSystem, Network, RelaySystem
from aoi_gym.sb3 import AoICustomVecEnv, AoINetworkVecEnv, AoIRelayVecEnv


class Sensor(NamedTuple):
    age: int = 1
    battery: int = 0


def harvest(state, action, coin):
    sends = action == 0 and state.battery > 0
    age = 1 if sends and coin(0.8) else state.age + 1
    battery = min(state.battery - sends + coin(0.3), 5)
    return Sensor(age, battery), age


def needs_charge(state):
    return [state.battery > 0, True]


SENSOR = CustomSystem(harvest, start=Sensor(), actions=["send", "wait"], ages=["age"], useful=needs_charge)
BLIND_SENSOR = CustomSystem(harvest, start=Sensor(), actions=["send", "wait"], ages=["age"], hidden=["battery"])
CHARGED = Network([RelaySystem(0.5, 0, 0.6, 0.7, 2), RelaySystem(0.4, 0.5, 0.9, 0.1, 8), RelaySystem()], [1, 2, 5])

KINDS = {
    "relay": RelaySystem(transmit_cost=0.3),
    "network": CHARGED,
    "channels": Network(CHARGED.sources, CHARGED.weights, channels=2),
    "custom": SENSOR,
    "hidden": BLIND_SENSOR,
    "mixed": Network([SENSOR, RelaySystem(1, 0.6, 0, 0), BLIND_SENSOR], [1, 2, 1], channels=2),
}

_ENVS = {
    RelaySystem: ("aoi_gym:AoIRelay-v0", "system", AoIRelayVecEnv),
    Network: ("aoi_gym:AoINetwork-v0", "network", AoINetworkVecEnv),
    CustomSystem: ("aoi_gym:AoICustom-v0", "system", AoICustomVecEnv),
}


def make(system, **arguments):
    name, argument, _ = _ENVS[type(system)]
    return gym.make(name, **{argument: system}, **arguments)


def make_vec(system, copies, *mode, **arguments):
    name, argument, _ = _ENVS[type(system)]
    return gym.make_vec(name, copies, *mode, **{argument: system}, **arguments)


def make_vec_env(system, copies, **arguments):
    _, argument, kind = _ENVS[type(system)]
    return kind(copies, **{argument: system}, **arguments)


def random_actions(system, rng, *shape):
    return rng.integers(system.layout.choices, size=(*shape, *system.layout.action_shape))
