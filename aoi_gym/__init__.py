"""Age of Information over a relay: the environment, its closed forms, an exact engine and a simulator."""

import sys
from importlib.metadata import version

import gymnasium

from aoi_gym import theory
from aoi_gym.dynamics import Action, action_masks
from aoi_gym.envs.network import AoINetworkEnv
from aoi_gym.envs.scalar import AoIRelayEnv
from aoi_gym.envs.vector import AoINetworkVectorEnv, AoIRelayVectorEnv
from aoi_gym.errors import ConvergenceError, NotMemorylessError, TooLargeError
from aoi_gym.exact import Bound, Evaluation, Solution, evaluate, lower_bound, solve
from aoi_gym.network import Network
from aoi_gym.policies import features
from aoi_gym.sampling import Gap, NetworkSimulation, Simulation, measure, simulate, simulation
from aoi_gym.system import RelaySystem

__version__ = version("aoi-gym")
__all__ = [
    "Action",
    "AoINetworkEnv",
    "AoINetworkVectorEnv",
    "AoIRelayEnv",
    "AoIRelayVectorEnv",
    "Bound",
    "ConvergenceError",
    "Evaluation",
    "Gap",
    "Network",
    "NetworkSimulation",
    "NotMemorylessError",
    "RelaySystem",
    "Simulation",
    "Solution",
    "TooLargeError",
    "action_masks",
    "evaluate",
    "lower_bound",
    "measure",
    "simulate",
    "solve",
    "theory",
]

for _name in ("AoIRelay", "AoINetwork"):
    gymnasium.register(
        f"{_name}-v0",
        entry_point=f"aoi_gym:{_name}Env",
        vector_entry_point=f"aoi_gym:{_name}VectorEnv",
        max_episode_steps=1000,
    )

# Pickles of version 0.1 name these modules.
sys.modules[f"{__name__}.features"], sys.modules[f"{__name__}.simulation"] = features, simulation
