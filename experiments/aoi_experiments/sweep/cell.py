"""One cell of a sweep: its settings, and what came of it."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import aoi_gym
from aoi_agents.scoring import Score
from aoi_experiments.networkfile import source_columns
from aoi_gym import Network
from aoi_gym.envs.meter import Point
from aoi_gym.model import System

_KEY_DIGITS = 20  # 80 bits, so that no two cells share a key by chance
_LONGEST_ERROR = 1000  # letters
_ALLOWANCE = 0.05  # of the steps, since libraries round them up to whole rollouts

_SAME_RESULTS_AS = {"0.3.0": "0.2.0"}
"""Versions that train the same weights and give the same scores as an earlier one, whose cells they therefore reuse."""


@dataclass(frozen=True)
class Cell:
    """One agent on one system, under one seed.

    Attributes:
        system: What is played.
        agent: Its name in the registry, or the `module:function` that trains it.
        seed: For training and for sampling.
        slots: How many to simulate. With 0 there is no simulation.
        hyperparameters: All of a learner's. Empty for other agents.
        version: That of aoi-gym.
        name: What a network is called in the results.
        task: The suite's task that the system is. The agent then trains on that task's environment, and is measured.
        code: The fingerprint of a user's training function.
        budget: The slots that its training is held to, if any.
    """

    system: System
    agent: str
    seed: int
    slots: int
    hyperparameters: dict[str, float]
    version: str = aoi_gym.__version__
    name: str = ""
    task: str = ""
    code: str = ""
    budget: int | None = None

    def settings(self) -> dict[str, object]:
        """All that decides the cell's result. Stored cells are found by it, so its entries must stay as they are."""
        settings = {
            **self.system.describe(),
            "agent": self.agent,
            "seed": self.seed,
            "slots": self.slots,
            "hyperparameters": self.hyperparameters,
            "version": _SAME_RESULTS_AS.get(self.version, self.version),
        }
        if self.task:
            settings["task"] = self.task
        if self.code:
            settings["code"] = self.code
        return settings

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


class Training(NamedTuple):
    """What a learner used."""

    slots: int
    """Those that were played in its process, in any of our environments."""
    seconds: float
    """Of processor time, in that process."""
    curve: list[Point]


class ReferenceSummary(NamedTuple):
    """What a report needs of a `Reference`, which spares it solving the system again."""

    value: float
    is_optimum: bool


@dataclass(frozen=True)
class Result:
    """A finished cell. `reference` is kept for a task, and `training` for its learners and for those of a user."""

    cell: Cell
    score: Score
    seconds: float
    training: Training | None = None
    reference: ReferenceSummary | None = None

    @property
    def overspent(self) -> bool:
        """Whether the training played more slots than it was given."""
        if self.training is None or self.cell.budget is None:
            return False
        return self.training.slots > (1 + _ALLOWANCE) * self.cell.budget


@dataclass(frozen=True)
class Failure:
    """A cell that raised an exception, or whose process died."""

    cell: Cell
    error: str

    @classmethod
    def by_exception(cls, cell: Cell, error: BaseException) -> "Failure":
        return cls(cell, f"{type(error).__name__}: {error!s:.{_LONGEST_ERROR}}")
