"""Hyperparameters: the shipped files, with checked overrides."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from aoi_gym import Network
from aoi_gym.policies import Model
from aoi_gym.support import checks

ALGORITHMS = ("ppo", "dqn")
MAX_SEED = 2**32 - 1
Hyperparameters = dict[str, Any]

# The upper limits keep a typo, or a stranger's run folder, from exhausting the memory.
_WHOLE = {
    "steps": (1, 10**11),
    "num_envs": (1, 8192),
    "width": (1, 2048),
    "batch_size": (2, 2**17),
    "patience": (1, 10**6),
    "n_steps": (2, 2048),
    "n_epochs": (1, 100),
    "buffer_size": (1, 2 * 10**7),
    "target_update": (1, 10**7),
}
_POSITIVE = ("learning_rate", "reward_scale", "clip_range")  # the other fractions may be 0


def hyperparameters(
    algorithm: str, overrides: Mapping[str, Any] | None = None, system: Model | None = None
) -> Hyperparameters:
    """An algorithm's hyperparameters, with `overrides` in place of the shipped values. Networks have their own."""
    checks.one_of("algorithm", algorithm, ALGORITHMS)
    file = f"{algorithm}-network.toml" if isinstance(system, Network) else f"{algorithm}.toml"
    values = tomllib.loads((files("aoi_agents.learning") / file).read_text(encoding="utf-8"))
    for name, value in (overrides or {}).items():
        checks.one_of(f"{algorithm} hyperparameter", name, values)
        if name in _WHOLE:
            values[name] = checks.whole(name, value, *_WHOLE[name])
        else:
            values[name] = checks.number(name, value, 0, 1, above=name in _POSITIVE)
    return values


def total_steps(values: Hyperparameters) -> int:
    """`steps`, rounded up to whole updates."""
    per_update = values["num_envs"] * values.get("n_steps", 1)
    return -(-values["steps"] // per_update) * per_update
