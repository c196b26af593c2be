"""A training run, its description in `run.json`, and the rules for resuming it. docs/training.md gives the format."""

import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path

from aoi_agents.learning.families import FAMILIES, family_for
from aoi_agents.learning.settings import ALGORITHMS, Hyperparameters, Overrides, check_seed, hyperparameters
from aoi_agents.storage import described_or_stand_in, is_described_in, is_playable, outline, read_json, write_json
from aoi_gym import RelaySystem
from aoi_gym.model import System, require_route
from aoi_gym.support import checks

DESCRIPTION = "run.json"
CHECKPOINT = "checkpoint.pt"
TENSORBOARD = "tensorboard"

_LIBRARIES = ("aoi-gym", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


@dataclass
class Run:
    """A training run. `result` is None until it has finished, and then holds the agent's final score.

    In a run that was read from its folder, a rule of the user's own is a stand-in that cannot be played.
    """

    algorithm: str
    system: System
    seed: int
    hyperparameters: Hyperparameters
    versions: dict[str, str] = field(default_factory=library_versions)
    steps_taken: int = 0
    result: dict[str, object] | None = None

    def as_json(self) -> dict[str, object]:
        return {
            "format_version": family_for(self.system).format_version,
            "algorithm": self.algorithm,
            **self.system.describe(),
            "seed": self.seed,
            "hyperparameters": dict(self.hyperparameters),
            "versions": dict(self.versions),
            "steps_taken": self.steps_taken,
            "result": self.result,
        }

    def write(self, folder: Path) -> None:
        write_json(folder / DESCRIPTION, self.as_json())

    @classmethod
    def read(cls, folder: Path) -> "Run":
        path = folder / DESCRIPTION
        if not path.is_file():
            inner = ", ".join(str(found.parent) for found in sorted(folder.glob(f"*/{DESCRIPTION}")))
            hint = f"; it holds the runs {inner}" if inner else ""
            raise ValueError(f"{folder} is not a run folder: there is no {path}{hint}")
        data = read_json(path, *(family.format_version for family in FAMILIES))
        try:
            algorithm = data["algorithm"]
            system = described_or_stand_in(data)
            # The shipped values must not fill a gap: the run was trained with its own.
            stored = {name: data["hyperparameters"][name] for name in hyperparameters(algorithm, None, system)}
            return cls(
                algorithm=algorithm,
                system=system,
                seed=check_seed(data["seed"]),
                hyperparameters=hyperparameters(algorithm, stored, system),
                versions=dict(data["versions"]),
                steps_taken=checks.whole("steps_taken", data["steps_taken"], 0),
                result=None if data["result"] is None else dict(data["result"]),
            )
        except KeyError as error:
            raise ValueError(f"{path} is damaged: it lacks {error}") from error
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {error}") from error

    def settings(self) -> dict[str, object]:
        """All that decides the weights, but for the rows of a network."""
        return {"algorithm": self.algorithm, **outline(self.system), "seed": self.seed, **self.hyperparameters}


def stored_run(folder: str | os.PathLike[str]) -> Run | None:
    """The run in a folder, or None if there is none."""
    path = checks.path(folder)
    if not (path / DESCRIPTION).exists():
        return None
    return Run.read(path)


def plan_run(
    algorithm: str,
    system: System | None,
    out: str | os.PathLike[str],
    *,
    seed: int | None = None,
    overrides: Overrides | None = None,
    resume: bool = False,
) -> Run:
    """The run that `train` would start or continue with these arguments. This writes nothing, and loads no torch.

    A resumed run keeps all its settings. They need not be given again, and one that is given differently is refused.
    """
    checks.one_of("algorithm", algorithm, ALGORITHMS)
    stored = stored_run(out) if resume else None
    if stored is not None:
        if system is not None:
            _require_same_system(stored, system, out)
            stored.system = system
        if stored.result is None and not is_playable(stored.system):
            raise ValueError(
                f"{out} trains on a system of your own, and opening a run imports nothing; "
                "give the same system again, as with --system or --network"
            )
        _require_same_settings(stored, algorithm, seed, overrides or {}, out)
        return stored
    if system is None:
        system = RelaySystem()
    values = hyperparameters(algorithm, overrides, system)
    require_route(system, "there is nothing to learn")
    return Run(algorithm, system, 0 if seed is None else check_seed(seed), values)


def _require_same_system(stored: Run, system: System, out: str | os.PathLike[str]) -> None:
    is_same_kind = family_for(system) is family_for(stored.system)
    if system == stored.system or (is_same_kind and is_described_in(system, stored.system.describe())):
        return
    differences = _differences(outline(stored.system), outline(system))
    reason = differences or f"it trains on the one in its {DESCRIPTION}"
    raise ValueError(f"cannot resume {out} on another {family_for(stored.system).noun}: {reason}")


def _require_same_settings(
    stored: Run, algorithm: str, seed: int | None, overrides: Overrides, out: str | os.PathLike[str]
) -> None:
    asked: dict[str, object] = {"algorithm": algorithm}
    if seed is not None:
        asked["seed"] = check_seed(seed)
    if algorithm == stored.algorithm:  # another algorithm has other hyperparameters
        asked |= hyperparameters(algorithm, {**stored.hyperparameters, **overrides}, stored.system)
    if differences := _differences(stored.settings(), asked):
        raise ValueError(f"cannot resume {out} with other settings: {differences}")


def _differences(stored: Mapping[str, object], asked: Mapping[str, object]) -> str:
    differing = [name for name in asked if name in stored and stored[name] != asked[name]]
    return "; ".join(f"{name} is {stored[name]} there, not {asked[name]}" for name in differing)
