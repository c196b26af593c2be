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
from aoi_agents import learning
from aoi_agents.scoring import Score, score
from aoi_agents.storage import describe
from aoi_experiments import roster
from aoi_gym import Network
from aoi_gym.model import Model

# Stable-Baselines3 draws from global random streams, so the threads of one worker must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Cell:
    system: Model
    agent: str
    seed: int
    slots: int
    hyperparameters: dict[str, Any]
    version: str = aoi_gym.__version__
    name: str = ""
    """What a network is called in the results."""

    @property
    def key(self) -> str:
        """Changes whenever a setting does."""
        return hashlib.sha256(json.dumps(self.settings(), sort_keys=True).encode()).hexdigest()[:20]

    def settings(self) -> dict[str, Any]:
        others = ("agent", "seed", "slots", "hyperparameters", "version")
        return describe(self.system) | {name: getattr(self, name) for name in others}

    def identity(self) -> dict[str, Any]:
        system = self.system
        named = {"network": self.name, "sources": len(system)} if isinstance(system, Network) else asdict(system)
        return {**named, "agent": self.agent, "seed": self.seed}


@dataclass(frozen=True)
class Outcome:
    """A score as it is stored, or else an error."""

    cell: Cell
    score: dict[str, Any] | None = None
    seconds: float = 0.0
    error: str | None = None


def run_cell(cell: Cell) -> Outcome:
    with _ONE_AT_A_TIME, threadpool_limits(1):
        started = time.perf_counter()
        try:
            return Outcome(cell, _stored(_score(cell)), time.perf_counter() - started)
        except Exception as error:  # one cell must not cost the others
            return Outcome(cell, error=f"{type(error).__name__}: {error}")


def _stored(result: Score) -> dict[str, Any]:
    fields = {name: value for name, value in result.as_json().items() if not isinstance(value, list)}
    return fields | {name: fields.get(name) for name in ("simulated", "ci95")}


def _score(cell: Cell) -> Score:
    if cell.version != aoi_gym.__version__:
        raise RuntimeError(f"the worker has aoi-gym {aoi_gym.__version__}, and the sweep {cell.version}")
    if cell.agent in roster.STOCK:
        policy: Any = learning.fit_stock(
            roster.STOCK[cell.agent], cell.system, cell.seed, cell.hyperparameters["steps"]
        )
    elif cell.agent in learning.ALGORITHMS:
        policy = learning.fit(cell.agent, cell.system, cell.seed, cell.hyperparameters)
    else:
        policy = _baseline(cell.agent, cell.system)
    return score(cell.system, policy, cell.slots, cell.seed)


@lru_cache(maxsize=1)  # the seeds of one baseline follow each other
def _baseline(name: str, system: Model) -> Any:
    return roster.baselines_for(system)[name](system)
