"""Age of Information over a relay: the environment, its closed forms, an exact engine and a simulator."""

from importlib.metadata import version

import gymnasium

from aoi_gym import catalog, legacy, tasks, theory
from aoi_gym.envs.kinds import KINDS as _KINDS
from aoi_gym.envs.scalar import AoICustomEnv, AoINetworkEnv, AoIRelayEnv
from aoi_gym.envs.vector import AoICustomVectorEnv, AoINetworkVectorEnv, AoIRelayVectorEnv
from aoi_gym.errors import ConvergenceError, NoOptimumError, NotMemorylessError, TooLargeError
from aoi_gym.exact.bounds import Bound, lower_bound
from aoi_gym.exact.evaluate import Evaluation
from aoi_gym.exact.reference import evaluate, solve
from aoi_gym.exact.solve import Solution
from aoi_gym.exact.tabular import CustomSolution
from aoi_gym.gap import Gap, measure
from aoi_gym.model import Action, Coin, CustomSystem, Network, RelaySystem, action_masks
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
    "Coin",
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
    "tasks",
    "theory",
]

for _kind in _KINDS.values():
    gymnasium.register(
        _kind.id,
        entry_point=f"aoi_gym:{_kind.env.__name__}",
        vector_entry_point=f"aoi_gym:{_kind.vector_env.__name__}",
        max_episode_steps=1000,
    )

for _task in tasks.TASKS:
    gymnasium.register(
        tasks.id_of(_task),
        entry_point="aoi_gym.tasks:task_env",
        vector_entry_point="aoi_gym.tasks:task_vector_env",
        kwargs={"task": _task},
        max_episode_steps=tasks.EPISODE_SLOTS,
    )

legacy.install()
