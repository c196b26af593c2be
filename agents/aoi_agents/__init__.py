"""Who decides: the protocols, the optimum, the schedulers, PPO and DQN. Only the last two load torch."""

import os
from typing import Any

from aoi_agents import learning
from aoi_agents.base import Agent
from aoi_agents.learning.runs import Run
from aoi_agents.optimal import OptimalAgent
from aoi_agents.protocols import DirectOnly, Greedy, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_agents.schedulers import (
    MaxWeight,
    OldestFirst,
    PriceIndex,
    Randomized,
    Scheduler,
    SourceParameters,
    Whittle,
    should_forward,
)
from aoi_gym.model import System

__all__ = [
    "Agent",
    "DirectOnly",
    "Greedy",
    "MaxWeight",
    "OldestFirst",
    "OptimalAgent",
    "PriceIndex",
    "RPAoR",
    "RandomAgent",
    "Randomized",
    "RatioAoR",
    "SPAoR",
    "Scheduler",
    "SourceParameters",
    "Whittle",
    "load",
    "should_forward",
    "train",
]


def load(folder: str | os.PathLike[str]) -> Agent:
    """The trained agent in a run folder. Only weights and plain data are read, so no code in it can run."""
    return learning.load(folder)


def train(algorithm: str, system: System | None, out: str | os.PathLike[str], **options: Any) -> Run:
    """Trains "ppo" or "dqn" into the run folder `out`. The options are `seed`, `overrides`, `resume` and `progress`."""
    return learning.train(algorithm, system, out, **options)
