"""Finds the policy that `aoi-gym evaluate` was pointed at, and the system that it was trained on."""

import importlib
import os
import sys
from pathlib import Path

import aoi_agents
from aoi_agents.storage import NotRebuildableError, described_in
from aoi_experiments.systems import import_named, is_address
from aoi_gym.model import System
from aoi_gym.policies import sb3
from aoi_gym.support import checks, survive_foreign_backend


def find_policy(target: str, *, system_is_given: bool = False) -> tuple[object, System | None]:
    """The policy in a run folder, in a saved model or at `module:name`, and its system if it knows that.

    Args:
        target: As on the command line. A saved model may have any name, and its .zip may be left out.
        system_is_given: The caller has a system, so a model may have been trained on one that cannot be rebuilt.

    Raises:
        ValueError: There is no policy there, or it cannot be loaded.
    """
    survive_foreign_backend()
    policy = _policy_at(target)
    try:
        return policy, _system_of(policy)
    except NotRebuildableError as error:
        if system_is_given:
            return policy, None
        raise ValueError(f"give the model's system with --system or --network: {error}") from None


def _policy_at(target: str) -> object:
    path = checks.path(target)
    zipped = Path(f"{path}.zip")
    is_run = os.path.isfile(path / "run.json")  # noqa: PTH113  (Path's own raises on a name that is too long)
    for file in (path, zipped):
        if not is_run and sb3.is_saved_model(file):
            return _saved_model(file)
    if os.path.isdir(path):  # noqa: PTH112
        return aoi_agents.load(path)
    if path.suffix.lower() == ".zip":
        return sb3.load_model(path)  # which says what is wrong with it
    if is_address(target):
        return _imported(target)
    raise ValueError(f"{target!r:.200} is neither a run folder, a saved model, nor of the form module:callable")


def _saved_model(path: Path) -> object:
    """Its policy or feature extractor may be a class in a module of the user's, which Python finds beside a script."""
    importlib.import_module("stable_baselines3")  # first, so that no file of the user's stands in for a part of it
    sys.path[:0] = [str(Path.cwd()), str(path.parent.resolve())]
    return sb3.load_model(path)


def _imported(address: str) -> object:
    found = import_named(address)
    if not isinstance(found, type):
        return found
    try:
        return found()
    except Exception as error:  # the user's class may raise anything
        raise ValueError(f"cannot load {address}: {type(error).__name__}: {error}") from error


def _system_of(policy: object) -> System | None:
    """That of a model's environment, or the one that `AoICallback` noted on it, or an agent's own."""
    system = sb3.system_of(policy)
    if system is not None:
        return system
    noted = getattr(policy, "trained_on", None)
    has_trained_since = getattr(policy, "trained_on_since", None) != getattr(policy, "start_time", None)
    if isinstance(noted, dict) and not has_trained_since:
        try:
            return described_in(noted)
        except (KeyError, TypeError) as error:
            raise NotRebuildableError(f"its note of that is damaged ({type(error).__name__}: {error})") from error
    system = getattr(getattr(policy, "solution", policy), "system", None)
    return system if isinstance(system, System) else None
