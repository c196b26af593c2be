"""One cell of a sweep: its settings, and the work that any process can do from them alone."""

import hashlib
import json
import threading
import time
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from threadpoolctl import threadpool_limits

import aoi_gym
from aoi_experiments import roster
from aoi_gym import RelaySystem

# Stable-Baselines3 draws from global random streams, so the threads of one worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Cell:
    system: RelaySystem
    agent: str
    seed: int
    slots: int
    hyperparameters: dict[str, Any]
    version: str = aoi_gym.__version__

    @property
    def key(self) -> str:
        """Changes whenever a setting does."""
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()[:20]

    def identity(self) -> dict[str, Any]:
        return {**asdict(self.system), "agent": self.agent, "seed": self.seed}


@dataclass(frozen=True)
class Outcome:
    """A score, or else an error."""

    cell: Cell
    score: roster.Score | None = None
    seconds: float = 0.0
    error: str | None = None


def run_cell(cell: Cell) -> Outcome:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        started = time.perf_counter()
        try:
            return Outcome(cell, _score(cell), time.perf_counter() - started)
        except Exception as error:  # one cell must not cost the others
            return Outcome(cell, error=f"{type(error).__name__}: {error}")


def _score(cell: Cell) -> roster.Score:
    if cell.version != aoi_gym.__version__:
        raise RuntimeError(f"the worker has aoi-gym {aoi_gym.__version__}, and the sweep {cell.version}")
    if cell.agent in roster.BASELINES:
        policy, exact = _baseline(cell.agent, cell.system)
    else:
        policy = _trained(cell)
        exact = roster.exact_scores(cell.agent, cell.system, policy)
    return exact | roster.simulated_scores(cell.system, policy, cell.slots, cell.seed)


@lru_cache(maxsize=1)  # the seeds of one baseline follow each other, and only their simulations differ
def _baseline(name: str, system: RelaySystem) -> tuple[Any, roster.Score]:
    agent = roster.BASELINES[name](system)
    return agent, roster.exact_scores(name, system, agent)


def _trained(cell: Cell) -> Any:
    from aoi_agents.learning.stock import fit_stock
    from aoi_agents.learning.training import fit

    if cell.agent in roster.STOCK:
        return fit_stock(roster.STOCK[cell.agent], cell.system, cell.seed, cell.hyperparameters["steps"])
    return fit(cell.agent, cell.system, cell.seed, cell.hyperparameters)
