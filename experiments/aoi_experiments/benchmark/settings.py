"""What a benchmark was asked for. Its results.json keeps that, so that it can be resumed."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from aoi_agents.learning import ALGORITHMS, DESCRIPTION, Run, check_seed, hyperparameters
from aoi_agents.scoring import usual_slots
from aoi_agents.storage import described_in, read_json
from aoi_experiments import roster
from aoi_experiments.reference import FORMAT_VERSIONS, check_reference
from aoi_gym.model import Model, require_route
from aoi_gym.sampling import MAX_SLOTS
from aoi_gym.support import checks

RESULTS = "results.json"
AGENTS = (*roster.BASELINES, *ALGORITHMS)
"""Those of one source."""


@dataclass(frozen=True)
class Settings:
    system: Model
    agents: tuple[str, ...]
    """The quick ones first."""
    seed: int
    steps: int | None
    slots: int

    @classmethod
    def checked(cls, system: Model, agents: Sequence[str] | None, seed: int, steps: Any, slots: Any) -> Self:
        known = (*roster.baselines_for(system), *ALGORITHMS)
        names = [checks.one_of("agent", name, known) for name in dict.fromkeys(known if agents is None else agents)]
        if not names:
            raise ValueError(f"no agents given; choose from {', '.join(known)}")
        steps = None if steps is None else hyperparameters("ppo", {"steps": steps})["steps"]
        for learner in set(names) & set(ALGORITHMS):
            require_route(system, "there is nothing to learn")
            try:
                hyperparameters(learner, None, system)
            except ValueError as error:
                raise ValueError(f"{error}: give --agents {','.join(known[:-2])}") from error
        slots = checks.whole("slots", usual_slots(system) if slots is None else slots, 1, MAX_SLOTS)
        seed = check_seed(seed)
        check_reference(system)
        return cls(system, tuple(sorted(names, key=ALGORITHMS.__contains__)), seed, steps, slots)

    def as_json(self) -> dict[str, Any]:
        return {"seed": self.seed, "slots": self.slots, "steps": self.steps, "agents_asked": list(self.agents)}


def read_settings(folder: Path, agents: Sequence[str] | None = None) -> tuple[Settings, int]:
    """Also how many agents have been scored. `agents` serves a folder of version 0.1, which does not list them."""
    if not (path := folder / RESULTS).is_file():
        raise ValueError(f"{folder} holds no benchmark to resume: there is no {path}")
    data = read_json(path, *FORMAT_VERSIONS.values())
    try:
        if "agents_asked" not in data:
            if not (data["complete"] or agents):
                raise _UnlistedError(
                    f"{folder} is from aoi-gym 0.1, which did not record the agents that were asked for; "
                    f"add --agents, such as --agents {','.join(AGENTS)}"
                )
            runs = [Run.read(folder / name) for name in ALGORITHMS if (folder / name / DESCRIPTION).exists()]
            chosen = [
                run.hyperparameters["steps"] for run in runs if run.hyperparameters != hyperparameters(run.algorithm)
            ]
            data |= {"agents_asked": [*data["agents"], *(agents or ())], "steps": chosen[0] if chosen else None}
        stored = Settings.checked(
            described_in(data), *(data[key] for key in ("agents_asked", "seed", "steps", "slots"))
        )
        return stored, len(data["agents"])
    except _UnlistedError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"cannot resume from {path}: {type(error).__name__}: {error}") from error


class _UnlistedError(ValueError):
    pass
