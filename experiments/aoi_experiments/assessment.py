"""Scores a user's policy beside the baselines."""

import importlib
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Any

import aoi_agents
from aoi_agents.learning.runs import Run
from aoi_experiments import roster
from aoi_gym import RelaySystem
from aoi_gym.exact.solver import check_solvable

FORMAT_VERSION = 1


def find_policy(target: str) -> tuple[Any, RelaySystem]:
    """The policy in a run folder, with its system; or the one at `module:name`, with the default system."""
    if Path(target).is_dir():
        return aoi_agents.load(target), Run.read(Path(target)).system
    location, _, name = target.rpartition(":")
    if not (location and name.replace(".", "_").isidentifier()):
        raise ValueError(f"{target!r} is neither a run folder nor of the form module:callable")
    folder, module = (Path(location).parent, Path(location).stem) if location.endswith(".py") else (Path(), location)
    sys.path.insert(0, str(folder.resolve()))
    try:
        found: Any = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
        return found() if isinstance(found, type) else found, RelaySystem()
    except Exception as error:  # the user's module may raise anything
        raise ValueError(f"cannot load {target}: {type(error).__name__}: {error}") from error


def assess(system: RelaySystem, policy: Any) -> dict[str, Any]:
    """The exact scores of `policy`, under that name, and of SP-AoR, RP-AoR, Ratio-AoR and the optimum."""
    check_solvable(system)
    try:
        scores = {"policy": roster.exact_scores("policy", system, policy)}
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"the policy raised {type(error).__name__}: {error}") from error
    for name in ("sp", "rp", "ratio", "optimal"):
        scores[name] = roster.exact_scores(name, system, roster.BASELINES[name](system))
    return {"format_version": FORMAT_VERSION, "system": asdict(system), "agents": scores}
