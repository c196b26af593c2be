"""Age of Information over a relay: the environment, its closed forms, an exact engine and a simulator."""

from importlib.metadata import version

import gymnasium

from aoi_gym import theory
from aoi_gym.dynamics import Action, action_masks
from aoi_gym.envs.scalar import AoIRelayEnv
from aoi_gym.envs.vector import AoIRelayVectorEnv
from aoi_gym.errors import ConvergenceError, TooLargeError
from aoi_gym.exact.evaluation import Evaluation, evaluate
from aoi_gym.exact.solver import Solution, solve
from aoi_gym.network import Network
from aoi_gym.sampling import Simulation, simulate
from aoi_gym.system import RelaySystem

__version__ = version("aoi-gym")
__all__ = [
    "Action",
    "AoIRelayEnv",
    "AoIRelayVectorEnv",
    "ConvergenceError",
    "Evaluation",
    "Network",
    "RelaySystem",
    "Simulation",
    "Solution",
    "TooLargeError",
    "action_masks",
    "evaluate",
    "simulate",
    "solve",
    "theory",
]

gymnasium.register(
    "AoIRelay-v0",
    entry_point="aoi_gym:AoIRelayEnv",
    vector_entry_point="aoi_gym:AoIRelayVectorEnv",
    max_episode_steps=1000,
)
