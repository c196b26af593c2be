"""What makes a policy an agent."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model import Ages


class Agent(ABC):
    """A policy that also has Stable-Baselines3's `predict`. Subclasses implement `act`."""

    ignores_stale_relay = False
    """Promises that the agent acts the same for every r ≥ d, which makes scoring it cheaper."""

    memoryless = False
    """Promises that the agent decides by the present ages alone, which makes `measure` quick. So does the above."""

    sources = 1
    """How many sources the agent schedules. It takes three ages for each."""

    def __init_subclass__(cls) -> None:
        """A subclass that decides anew does not inherit the promises."""
        if {"act", "__call__"} & set(vars(cls)):
            for promise in ("ignores_stale_relay", "memoryless"):
                setattr(cls, promise, vars(cls).get(promise, False))

    @abstractmethod
    def act(self, ages: Ages) -> NDArray[Any]:
        """For (n, 3N) integer ages: n actions, or (n, 2N + 1) action probabilities. N is `sources`."""

    def __call__(self, ages: ArrayLike) -> NDArray[Any]:
        ages, width = np.asarray(ages), 3 * self.sources
        if ages.ndim not in (1, 2) or ages.shape[-1] != width:
            raise ValueError(f"this agent takes ages of shape (n, {width}) or ({width},), got shape {ages.shape}")
        answer = self.act(ages.reshape(-1, width).astype(np.int64, copy=False))
        return answer if ages.ndim == 2 else answer[0, ...]

    def predict(
        self, observation: ArrayLike, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[NDArray[np.int64], Any]:
        """The actions for one observation or a batch.

        A randomised agent samples even if `deterministic`, since its likeliest action is another policy.
        """
        answer = self(observation)
        if answer.ndim == np.ndim(observation):
            coins = self.rng.random((*answer.shape[:-1], 1))
            answer = np.asarray((coins >= answer.cumsum(axis=-1)[..., :-1]).sum(axis=-1))
        return answer, state

    @cached_property
    def rng(self) -> np.random.Generator:
        """What `predict` samples with. Assign a seeded generator to repeat its choices."""
        return np.random.default_rng()
