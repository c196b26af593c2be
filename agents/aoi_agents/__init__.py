"""Who decides: the protocols, the optimum, and trained PPO and DQN agents. Only the last two load torch."""

import os

from aoi_agents.base import Agent
from aoi_agents.optimal import OptimalAgent
from aoi_agents.protocols import DirectOnly, Greedy, RandomAgent, RatioAoR, RPAoR, SPAoR

__all__ = ["Agent", "DirectOnly", "Greedy", "OptimalAgent", "RPAoR", "RandomAgent", "RatioAoR", "SPAoR", "load"]


def load(folder: str | os.PathLike[str]) -> Agent:
    """The trained agent in a run folder. Only weights and plain data are read, so no code in it can run."""
    from aoi_agents.learning.training import load_agent

    return load_agent(folder)
