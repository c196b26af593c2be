"""What makes a policy an agent, and what an agent can declare about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model import AGES_PER_SOURCE, Actions, States, System
from aoi_gym.sampling import CompiledLoop

Answer = NDArray[np.int64] | NDArray[np.float64]
"""Actions, or the probabilities of the choices."""

_DECLARATIONS = {
    "memoryless": False,
    "known_memoryless": False,
    "ignores_stale_relay": False,
    "keeps_delivering": False,
    "has_separate_memories": False,
    "compiled_loop": None,
}


class Agent(ABC):
    """A policy that also has Stable-Baselines3's `predict`. Subclasses implement `act`.

    The first six attributes are declarations about how the agent decides. A subclass that overrides `act` or
    `__call__` decides anew, so it does not inherit them.

    Attributes:
        memoryless: The agent decides by the present observation alone, which makes `measure` quick.
        known_memoryless: That has been tested, so `evaluate` and `simulate` need not probe it for a memory.
        ignores_stale_relay: It also acts the same for every r ≥ d, which makes scoring it cheaper.
        keeps_delivering: It cannot stop delivering on a relay that has a route, so a chart's score need not look.
        has_separate_memories: Its memory is the `state` of `predict`, row by row, which makes `measure` quick.
        compiled_loop: A method that returns the loop in which `simulate` can play it on relays, or None.
        reads_hidden_fields: It is given whole states, and so knows more than an agent in the environment can.
        sources: How many sources it schedules.
        observation_width: How many numbers it is given for a slot. If None, three ages for each of `sources`.
        action_shape: That of one action: (), or (K,) on K > 1 channels.

    >>> class Eager(Agent):
    ...     def act(self, ages):
    ...         return np.zeros(len(ages), int)
    >>> int(Eager().predict([0, 1, 1])[0])
    0
    """

    memoryless: bool = False
    known_memoryless: bool = False
    ignores_stale_relay: bool = False
    keeps_delivering: bool = False
    has_separate_memories: ClassVar[bool] = False
    compiled_loop: ClassVar[Callable[..., CompiledLoop | None] | None] = None

    reads_hidden_fields: bool = False
    sources: int = 1
    observation_width: int | None = None
    action_shape: tuple[int, ...] = ()

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        decider = next(kind for kind in cls.__mro__ if "act" in vars(kind) or "__call__" in vars(kind))
        since_decider = cls.__mro__[: cls.__mro__.index(decider) + 1]
        for name, default in _DECLARATIONS.items():
            if not any(name in vars(kind) for kind in since_decider):
                setattr(cls, name, default)

    @abstractmethod
    def act(self, ages: States) -> Answer:
        """For n observations as integers: n actions, or for each channel the probabilities of the choices."""

    def for_system(self, system: System) -> "Agent":
        """The agent that plays `system` in this one's place. Raises ValueError if there is none."""
        return self

    def __call__(self, ages: ArrayLike) -> Answer:
        """`act`, for one observation or a batch."""
        answer = self.act(self._as_batch(ages))
        return answer if np.ndim(ages) == 2 else answer[0, ...]

    def _as_batch(self, ages: ArrayLike) -> States:
        ages = np.asarray(ages)
        width = AGES_PER_SOURCE * self.sources if self.observation_width is None else self.observation_width
        if ages.ndim not in (1, 2) or ages.shape[-1] != width:
            wanted = 'whole states, as in info["state"],' if self.reads_hidden_fields else "ages"
            raise ValueError(f"this agent takes {wanted} of shape (n, {width}) or ({width},), got shape {ages.shape}")
        return np.atleast_2d(ages).astype(np.int64, copy=False)

    def predict(
        self, observation: ArrayLike, state: object = None, episode_start: object = None, deterministic: bool = False
    ) -> tuple[Actions, object]:
        """The actions for one observation or a batch, and `state` as it was given.

        A randomised agent samples even if `deterministic`, since its likeliest action is another policy.
        """
        answer = self(observation)
        actions_ndim = np.ndim(observation) - 1 + len(self.action_shape)
        if answer.ndim > actions_ndim:
            coins = self.rng.random((*answer.shape[:-1], 1))
            answer = np.asarray((coins >= answer.cumsum(axis=-1)[..., :-1]).sum(axis=-1))
        return answer, state  # type: ignore[return-value]

    predict.only_samples = True  # type: ignore[attr-defined]  # so a seeded run calls the agent, and tosses the coins

    @cached_property
    def rng(self) -> np.random.Generator:
        """What `predict` samples with. Assign a seeded generator to repeat its choices."""
        return np.random.default_rng()
