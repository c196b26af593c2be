"""One cell of a sweep: its settings, and the work that any process can do from them alone."""

import hashlib
import json
import threading
import time
from dataclasses import dataclass
from functools import lru_cache

from threadpoolctl import threadpool_limits

import aoi_gym
from aoi_agents import Agent, learning, registry
from aoi_agents.registry import Role
from aoi_agents.scoring import Score, score
from aoi_experiments.networkfile import source_columns
from aoi_gym import Network
from aoi_gym.model import System

_KEY_DIGITS = 20  # 80 bits, so that no two cells share a key by chance

# Stable-Baselines3 draws from global random streams, so the threads of one worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Cell:
    """One agent on one system, under one seed.

    Attributes:
        system: What is played.
        agent: Its name in the registry.
        seed: For training and for sampling.
        slots: How many to simulate. With 0 there is no simulation.
        hyperparameters: All of a learner's. Empty for other agents.
        version: That of aoi-gym.
        name: What a network is called in the results.
    """

    system: System
    agent: str
    seed: int
    slots: int
    hyperparameters: dict[str, float]
    version: str = aoi_gym.__version__
    name: str = ""

    def settings(self) -> dict[str, object]:
        """All that decides the cell's result. Stored cells are found by it, so its entries must stay as they are."""
        return {
            **self.system.describe(),
            "agent": self.agent,
            "seed": self.seed,
            "slots": self.slots,
            "hyperparameters": self.hyperparameters,
            "version": self.version,
        }

    @property
    def key(self) -> str:
        """Changes whenever a setting does."""
        return key_of(self.settings())

    def system_columns(self) -> dict[str, object]:
        """What stands for the system in a table: a network's name and size, or the parameters of one source."""
        system = self.system
        if not isinstance(system, Network):
            [source] = system.sources
            return source_columns(source)
        columns: dict[str, object] = {"network": self.name, "sources": len(system)}
        if system.channels > 1:
            columns["channels"] = system.channels
        return columns

    def identity(self) -> dict[str, object]:
        """The columns that tell the cell's row from the others."""
        return {**self.system_columns(), "agent": self.agent, "seed": self.seed}


def key_of(settings: object) -> str:
    text = json.dumps(settings, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_DIGITS]


@dataclass(frozen=True)
class Result:
    """A finished cell."""

    cell: Cell
    score: Score
    seconds: float


@dataclass(frozen=True)
class Failure:
    """A cell that raised an exception, or whose process died."""

    cell: Cell
    error: str

    @classmethod
    def by_exception(cls, cell: Cell, error: Exception) -> "Failure":
        return cls(cell, f"{type(error).__name__}: {error}")


def run_cell(cell: Cell) -> Result | Failure:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        started = time.perf_counter()
        try:
            _check_version(cell)
            cell_score = score(cell.system, _agent_of(cell), cell.slots, cell.seed)
        except Exception as error:  # one cell must not cost the others
            return Failure.by_exception(cell, error)
        return Result(cell, cell_score, time.perf_counter() - started)


def _check_version(cell: Cell) -> None:
    if cell.version != aoi_gym.__version__:
        raise RuntimeError(f"the worker has aoi-gym {aoi_gym.__version__}, and the sweep {cell.version}")


def _agent_of(cell: Cell) -> object:
    entry = registry.find(cell.agent)
    if entry.role is Role.LEARNER:
        return learning.fit(entry.algorithm, cell.system, cell.seed, cell.hyperparameters)
    if entry.role is Role.STOCK_LEARNER:
        return learning.fit_stock(entry.algorithm, cell.system, cell.seed, int(cell.hyperparameters["steps"]))
    return _baseline(cell.agent, cell.system)


@lru_cache(maxsize=1)  # the seeds of one baseline follow each other
def _baseline(name: str, system: System) -> Agent:
    return registry.find(name).make(system)
