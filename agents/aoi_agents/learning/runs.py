"""The run folder's description, `run.json`. docs/training.md gives the format."""

import platform
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from aoi_agents.learning.settings import Hyperparameters, check_seed, hyperparameters
from aoi_agents.storage import describe, described_in, read_json, write_json
from aoi_gym import Network
from aoi_gym.model import Model
from aoi_gym.support import checks

FORMAT_VERSIONS = {"system": 1, "network": 2}
DESCRIPTION, CHECKPOINT, TENSORBOARD = "run.json", "checkpoint.pt", "tensorboard"


def library_versions() -> dict[str, str]:
    libraries = ("aoi-gym", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")
    return {"python": platform.python_version()} | {name: version(name) for name in libraries}


@dataclass
class Run:
    """A training run. `result` is None until it has finished."""

    algorithm: str
    system: Model
    seed: int
    hyperparameters: Hyperparameters
    versions: dict[str, str] = field(default_factory=library_versions)
    steps_taken: int = 0
    result: dict[str, Any] | None = None

    def as_json(self) -> dict[str, Any]:
        [(kind, described)] = describe(self.system).items()
        rest = {name: value for name, value in asdict(self).items() if name not in ("algorithm", "system")}
        return {"format_version": FORMAT_VERSIONS[kind], "algorithm": self.algorithm, kind: described, **rest}

    def write(self, folder: Path) -> None:
        write_json(folder / DESCRIPTION, self.as_json())

    @classmethod
    def read(cls, folder: Path) -> "Run":
        path = folder / DESCRIPTION
        if not path.is_file():
            inner = ", ".join(str(found.parent) for found in sorted(folder.glob(f"*/{DESCRIPTION}")))
            hint = f"; it holds the runs {inner}" if inner else ""
            raise ValueError(f"{folder} is not a run folder: there is no {path}{hint}")
        data = read_json(path, *FORMAT_VERSIONS.values())
        try:
            algorithm, system = data["algorithm"], described_in(data)
            # Today's defaults must not fill a gap: the run was trained with its own.
            stored = {name: data["hyperparameters"][name] for name in hyperparameters(algorithm, None, system)}
            return cls(
                algorithm,
                system,
                check_seed(data["seed"]),
                hyperparameters(algorithm, stored, system),
                dict(data["versions"]),
                checks.whole("steps_taken", data["steps_taken"], 0),
                None if data["result"] is None else dict(data["result"]),
            )
        except KeyError as error:
            raise ValueError(f"{path} is damaged: it lacks {error}") from error
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is damaged: {error}") from error

    def settings(self) -> dict[str, Any]:
        """All that decides the weights, but for the rows of a network."""
        system = {"sources": len(self.system)} if isinstance(self.system, Network) else asdict(self.system)
        return {"algorithm": self.algorithm, **system, "seed": self.seed, **self.hyperparameters}

    def require_same_settings(self, asked: "Run", folder: Path) -> None:
        if self.system != asked.system and Network in (type(self.system), type(asked.system)):
            raise ValueError(f"cannot resume {folder} on another network: it trains on the one in its {DESCRIPTION}")
        stored, wanted = self.settings(), asked.settings()
        names = ["algorithm"] if self.algorithm != asked.algorithm else stored
        differences = [
            f"{name} is {stored[name]} there, not {wanted[name]}" for name in names if stored[name] != wanted[name]
        ]
        if differences:
            raise ValueError(f"cannot resume {folder} with other settings: {'; '.join(differences)}")
