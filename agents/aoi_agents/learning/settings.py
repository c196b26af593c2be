"""What a run is given: a seed, and the shipped hyperparameters with checked overrides."""

import math
import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import numpy as np

from aoi_agents.learning.families import family_for
from aoi_gym import RelaySystem
from aoi_gym.model import System
from aoi_gym.support import checks

Hyperparameters = dict[str, Any]
"""Whole numbers and fractions, under the names that they have in ppo.toml or dqn.toml."""
Overrides = Mapping[str, object]

ALGORITHMS = ("ppo", "dqn")
MAX_STEPS = 10**11
CALIBRATION_SLOTS = 16_384
"""The most that a learner plays besides its `total_steps`, at random, to find the size of the rewards."""
MAX_TRAINED_SOURCES = 200  # the time of an update grows in proportion to the sources
_MAX_LIBRARY_SEED = 2**32 - 1  # the largest that NumPy's RandomState takes

# The upper limits keep a typo, or a stranger's run folder, from exhausting the memory.
_WHOLE_NUMBERS = {
    "steps": (1, MAX_STEPS),
    "num_envs": (1, 8192),
    "width": (1, 2048),
    "batch_size": (2, 2**17),
    "patience": (1, 10**6),
    "flagged_values": (0, 256),
    "memory": (0, 64),
    "n_steps": (2, 2048),
    "n_epochs": (1, 100),
    "buffer_size": (1, 2 * 10**7),
    "target_update": (1, 10**7),
}
_POSITIVE_FRACTIONS = ("learning_rate", "reward_scale", "clip_range")  # the other fractions may be 0
MAX_ARRAY_SIZE = 2**28  # a gigabyte of float32


def hyperparameters(
    algorithm: str, overrides: Overrides | None = None, system: System | None = None
) -> Hyperparameters:
    """An algorithm's hyperparameters for a system, by default one relay, with `overrides` in place of shipped values.

    Raises:
        ValueError: A name or a value is not valid, or the system is too large.
    """
    checks.one_of("algorithm", algorithm, ALGORITHMS)
    if system is None:
        system = RelaySystem()
    family = family_for(system)
    shipped = files(family.package) / f"{family.prefix}{algorithm}.toml"
    values = tomllib.loads(shipped.read_text(encoding="utf-8"))
    for name, value in (overrides or {}).items():
        checks.one_of(f"{algorithm} hyperparameter", name, values)
        if name in _WHOLE_NUMBERS:
            values[name] = checks.whole(name, value, *_WHOLE_NUMBERS[name])
        else:
            values[name] = checks.number(name, value, 0, 1, above=name in _POSITIVE_FRACTIONS)
    _require_room(algorithm, system, values)
    return values


def total_steps(values: Hyperparameters) -> int:
    """`steps`, rounded up to whole updates. Without `n_steps`, DQN updates after each step of its environments."""
    steps_per_update = values["num_envs"] * values.get("n_steps", 1)
    return math.ceil(values["steps"] / steps_per_update) * steps_per_update


def steps_within(slots: int, values: Hyperparameters) -> int:
    """The most steps with which a learner plays no more than so many slots in all, but at least one update's."""
    steps_per_update = total_steps(values | {"steps": 1})
    return max((slots - CALIBRATION_SLOTS) // steps_per_update, 1) * steps_per_update


def check_seed(seed: object) -> int:
    """A seed of any size. A run has to be repeatable, so None will not do."""
    checked = checks.seed(seed)
    if checked is None:
        raise ValueError("seed must be a whole number of 0 or more, got None")
    return checked


def library_seed(seed: int) -> int:
    """The seed itself if the libraries take it, and else a hash of all its bits."""
    if seed <= _MAX_LIBRARY_SEED:
        return seed
    return int(np.random.SeedSequence(seed).generate_state(1)[0])


def _require_room(algorithm: str, system: System, values: Hyperparameters) -> None:
    """The stored states and the activations both grow with the number of sources."""
    sources = len(system.sources)
    if sources > MAX_TRAINED_SOURCES:
        raise ValueError(
            f"PPO and DQN train on at most {MAX_TRAINED_SOURCES} sources, got {sources:,}; "
            "the schedulers, such as Whittle, take larger networks"
        )
    stored_states = ("num_envs", "n_steps") if algorithm == "ppo" else ("buffer_size",)
    numbers_in_each = {
        stored_states: system.layout.width,
        ("batch_size", "width"): sources,
        ("num_envs", "width"): sources,
    }
    for names, numbers in numbers_in_each.items():
        size = math.prod(values[name] for name in names)
        most = MAX_ARRAY_SIZE // numbers
        if size > most:
            raise ValueError(f"with {sources} sources, {' × '.join(names)} must be at most {most:,}, got {size:,}")
