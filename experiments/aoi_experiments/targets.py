"""Finds the policy that `aoi-gym evaluate` was pointed at, and the system that it was trained on."""

import importlib
import json
import sys
import zipfile
from pathlib import Path
from typing import Any

import aoi_agents
from aoi_agents.storage import described_in
from aoi_gym import Network, RelaySystem
from aoi_gym.model import Model
from aoi_gym.support import checks, survive_foreign_backend

# A saved model does not name its algorithm. The first of these words in its data gives that away.
_ALGORITHMS = {
    "sb3_contrib.common.maskable": "sb3_contrib.MaskablePPO",
    '"_last_lstm_states"': "sb3_contrib.RecurrentPPO",
    '"n_quantiles"': "sb3_contrib.QRDQN",
    '"cg_max_steps"': "sb3_contrib.TRPO",
    '"n_delta"': "sb3_contrib.ARS",
    '"exploration_rate"': "stable_baselines3.DQN",
    '"clip_range"': "stable_baselines3.PPO",
    '"gae_lambda"': "stable_baselines3.A2C",
}


def find_policy(target: str) -> tuple[Any, Model | None]:
    """The policy in a run folder, in a saved model or at `module:name`, and its system if it knows that."""
    survive_foreign_backend()
    path = checks.path(target)
    if path.is_dir():
        policy = aoi_agents.load(path)
    elif path.suffix.lower() == ".zip":
        policy = _saved_model(path)
    else:
        policy = _imported(target)
    return policy, _own_system(policy)


def _saved_model(path: Path) -> Any:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("data") as file:
            data = json.dumps(json.loads(file.read(2**27)))
        module, name = next(name for word, name in _ALGORITHMS.items() if word in data).split(".")
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from error
    except (zipfile.BadZipFile, KeyError, ValueError, StopIteration) as error:
        raise ValueError(f"{path} is not a saved Stable-Baselines3 model with discrete actions") from error
    try:
        return getattr(importlib.import_module(module), name).load(path, device="cpu")
    except Exception as error:  # unpickling may raise anything
        raise ValueError(f"cannot load {path} as {module}.{name}: {type(error).__name__}: {error}") from error


def _imported(target: str) -> Any:
    location, _, name = target.rpartition(":")
    if not (location and name.replace(".", "_").isidentifier()):
        raise ValueError(f"{target!r} is neither a run folder, a MODEL.zip, nor of the form module:callable")
    file = checks.path(location)
    folder, module = (file.parent, file.stem) if location.endswith(".py") else (Path(), location)
    sys.path.insert(0, str(folder.resolve()))
    try:
        found: Any = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
        return found() if isinstance(found, type) else found
    except Exception as error:  # the user's module may raise anything
        raise ValueError(f"cannot load {target}: {type(error).__name__}: {error}") from error


def _own_system(policy: Any) -> Model | None:
    env = policy.get_env() if hasattr(policy, "get_env") else None
    if env is not None and env.has_attr("system") and len(systems := set(env.get_attr("system"))) == 1:
        return systems.pop()
    is_current = getattr(policy, "trained_on_since", None) == getattr(policy, "start_time", None)
    if is_current and isinstance(noted := getattr(policy, "trained_on", None), dict):
        return described_in(noted)
    system = getattr(getattr(policy, "solution", policy), "system", None)
    return system if isinstance(system, RelaySystem | Network) else None
