"""What a run is given: a seed, and the shipped hyperparameters with checked overrides."""

import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np

from aoi_gym import Network
from aoi_gym.model import Model
from aoi_gym.support import checks

ALGORITHMS = ("ppo", "dqn")
MAX_SEED = 2**32 - 1
"""The largest that Stable-Baselines3 takes. `library_seed` lifts that limit."""
MAX_TRAINED_SOURCES = 200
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
_MAX_HELD = 2**28  # numbers in one array
_POSITIVE = ("learning_rate", "reward_scale", "clip_range")  # the other fractions may be 0


def hyperparameters(
    algorithm: str, overrides: Mapping[str, Any] | None = None, system: Model | None = None
) -> Hyperparameters:
    """An algorithm's hyperparameters, with `overrides` in place of the shipped values. Networks have their own."""
    checks.one_of("algorithm", algorithm, ALGORITHMS)
    file = f"scheduling/{algorithm}.toml" if isinstance(system, Network) else f"{algorithm}.toml"
    values = tomllib.loads((files("aoi_agents.learning") / file).read_text(encoding="utf-8"))
    for name, value in (overrides or {}).items():
        checks.one_of(f"{algorithm} hyperparameter", name, values)
        if name in _WHOLE:
            values[name] = checks.whole(name, value, *_WHOLE[name])
        else:
            values[name] = checks.number(name, value, 0, 1, above=name in _POSITIVE)
    if isinstance(system, Network):
        _require_room(len(system), values)
    return values


def check_seed(seed: object) -> int:
    """A seed of any size. A run has to be repeatable, so None will not do."""
    checked = checks.seed(seed)
    if checked is None:
        raise ValueError("seed must be a whole number of 0 or more, got None")
    return checked


def library_seed(seed: int) -> int:
    """The seed itself if Stable-Baselines3 takes it, and else a hash of all its bits."""
    return seed if seed <= MAX_SEED else int(np.random.SeedSequence(seed).generate_state(1)[0])


def total_steps(values: Hyperparameters) -> int:
    """`steps`, rounded up to whole updates."""
    per_update = values["num_envs"] * values.get("n_steps", 1)
    return -(-values["steps"] // per_update) * per_update


def _require_room(sources: int, values: Hyperparameters) -> None:
    if sources > MAX_TRAINED_SOURCES:
        raise ValueError(
            f"PPO and DQN train on at most {MAX_TRAINED_SOURCES} sources, got {sources:,}; "
            "the schedulers, such as the price index, take larger networks"
        )
    stored = ("num_envs", "n_steps") if "n_steps" in values else ("buffer_size",)
    for names, each in ((stored, 3), (("batch_size", "width"), 1), (("num_envs", "width"), 1)):
        size, most = math.prod(values[name] for name in names), _MAX_HELD // (each * sources)
        if size > most:
            raise ValueError(f"with {sources} sources, {' × '.join(names)} must be at most {most:,}, got {size:,}")
