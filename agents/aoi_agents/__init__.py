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
    """The trained agent in a run folder. Only weights and plain data are read, so no code in it can run.

    Args:
        folder: A run folder. An unfinished one gives its last checkpoint.

    Returns:
        The agent, which `evaluate` and `measure` take.

    Raises:
        ValueError: It is no run folder, is damaged, or is of a newer aoi-gym.

    >>> import tempfile
    >>> from aoi_gym import RelaySystem
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = train("dqn", RelaySystem(), folder, overrides={"steps": 1000}, baselines=False)
    ...     agent = load(folder)
    >>> int(agent([3, 3, 3]))  # O_N, since D is up to date
    2
    """
    return learning.load(folder)


def train(algorithm: str, system: System | None, out: str | os.PathLike[str], **options: Any) -> Run:
    """Trains our PPO or DQN into a run folder, from which `load` reads it.

    Args:
        algorithm: "ppo" or "dqn".
        system: Any system. None means that of the run to resume, or else the default relay.
        out: The run folder. It must be new or empty, unless its run is resumed.
        **options: `seed` is 0 by default, and the same one gives the same weights. `overrides` replaces
            hyperparameters, as in `{"steps": 100_000}`. `resume=True` goes on from the last checkpoint in `out`, with
            that run's settings. `progress` is called with the steps taken and the steps in all. `baselines=False`
            leaves the baselines out of the TensorBoard log.

    Returns:
        The finished run, with the agent's score in `result`.

    Raises:
        ValueError: An argument is not valid, or differs from that of the run to resume; or the folder is in use.

    >>> import tempfile
    >>> from aoi_gym import RelaySystem
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = train("dqn", RelaySystem(), folder, seed=1, overrides={"steps": 1024}, baselines=False)
    >>> run.steps_taken, run.result["gap_percent"] > 0
    (1024, True)
    """
    return learning.train(algorithm, system, out, **options)
