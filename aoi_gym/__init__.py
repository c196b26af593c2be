"""Age of Information over a relay: the environment, its closed forms, an exact engine and a simulator."""

from importlib.metadata import version

import gymnasium

from aoi_gym import catalog, legacy, theory
from aoi_gym.envs.scalar import AoICustomEnv, AoINetworkEnv, AoIRelayEnv
from aoi_gym.envs.vector import AoICustomVectorEnv, AoINetworkVectorEnv, AoIRelayVectorEnv
from aoi_gym.errors import ConvergenceError, NoOptimumError, NotMemorylessError, TooLargeError
from aoi_gym.exact.bounds import Bound, lower_bound
from aoi_gym.exact.evaluate import Evaluation
from aoi_gym.exact.reference import evaluate, solve
from aoi_gym.exact.solve import Solution
from aoi_gym.exact.tabular import CustomSolution
from aoi_gym.gap import Gap, measure
from aoi_gym.model import Action, CustomSystem, Network, RelaySystem, action_masks
from aoi_gym.sampling import NetworkSimulation, Simulation, simulate

__version__ = version("aoi-gym")
__all__ = [
    "Action",
    "AoICustomEnv",
    "AoICustomVectorEnv",
    "AoINetworkEnv",
    "AoINetworkVectorEnv",
    "AoIRelayEnv",
    "AoIRelayVectorEnv",
    "Bound",
    "ConvergenceError",
    "CustomSolution",
    "CustomSystem",
    "Evaluation",
    "Gap",
    "Network",
    "NetworkSimulation",
    "NoOptimumError",
    "NotMemorylessError",
    "RelaySystem",
    "Simulation",
    "Solution",
    "TooLargeError",
    "action_masks",
    "catalog",
    "evaluate",
    "lower_bound",
    "measure",
    "simulate",
    "solve",
    "theory",
]

for _name in ("AoIRelay", "AoINetwork", "AoICustom"):
    gymnasium.register(
        f"{_name}-v0",
        entry_point=f"aoi_gym:{_name}Env",
        vector_entry_point=f"aoi_gym:{_name}VectorEnv",
        max_episode_steps=1000,
    )

legacy.install()
