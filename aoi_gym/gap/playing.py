"""Plays an agent in an environment, through all its wrappers, for `measure(env, agent)`.

Nothing here counts: a `Recorder` does that beneath the wrappers. The three kinds of environment differ in how they are
seeded, reset and asked for masks, so each has a small class that gives it the same three methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import AutoresetMode, VectorEnv

from aoi_gym.gap.recorder import Recorder
from aoi_gym.model import Flags
from aoi_gym.policies import agents, answers, sb3
from aoi_gym.support.wrapping import layers_of

Batch = Any
"""Observations or actions with a row for each copy: an array or a tensor, or a dict or a tuple of them."""


class Copies(ABC):
    """An environment as parallel copies, each of which begins a new episode when its last one ends."""

    count: int
    observation_space: spaces.Space
    action_space: spaces.Space

    def __init__(self, env: Any) -> None:
        self.env = env

    @abstractmethod
    def reset(self, seed: int | None) -> Batch:
        """The first observations."""

    @abstractmethod
    def step(self, actions: Batch) -> tuple[Batch, Flags]:
        """The next observations, and which of them are the first of an episode."""

    @abstractmethod
    def masks(self) -> object:
        """Those of the outermost wrapper that has any, with a row for each copy."""


class _Scalar(Copies):
    count = 1

    def __init__(self, env: gym.Env) -> None:
        super().__init__(env)
        self.observation_space = env.observation_space
        self.action_space = env.action_space

    def reset(self, seed: int | None) -> Batch:
        observation, _ = self.env.reset(seed=seed)
        return _map(_as_batch_of_one, observation)

    def step(self, actions: Batch) -> tuple[Batch, Flags]:
        observation, _, terminated, truncated, _ = self.env.step(_map(lambda batch: batch[0], actions))
        if terminated or truncated:
            return self.reset(None), np.ones(1, np.bool_)
        return _map(_as_batch_of_one, observation), np.zeros(1, np.bool_)

    def masks(self) -> object:
        return self.env.get_wrapper_attr("action_masks")()


class _Vector(Copies):
    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self.count = env.num_envs
        self.observation_space = env.single_observation_space
        self.action_space = env.single_action_space
        self._mode = AutoresetMode(env.unwrapped.autoreset_mode)  # type: ignore[attr-defined]
        self._ended = np.zeros(self.count, np.bool_)
        self._masker = next((layer for layer in layers_of(env) if hasattr(layer, "action_masks")), None)

    def reset(self, seed: int | None) -> Batch:
        observations, _ = self.env.reset(seed=seed)
        return observations

    def step(self, actions: Batch) -> tuple[Batch, Flags]:
        observations, _, terminated, truncated, _ = self.env.step(actions)
        ended_before = self._ended
        self._ended = np.logical_or(answers.as_array(terminated), answers.as_array(truncated))
        if self._mode is AutoresetMode.NEXT_STEP:
            return observations, ended_before
        if self._mode is AutoresetMode.DISABLED and self._ended.any():
            observations, _ = self.env.reset(options={"reset_mask": self._ended.copy()})
        return observations, self._ended

    def masks(self) -> object:
        if self._masker is None:
            return self.env.unwrapped.call("action_masks")
        return self._masker.action_masks()


class _VecEnv(Copies):
    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.count = env.num_envs
        self.observation_space = env.observation_space
        self.action_space = env.action_space

    def reset(self, seed: int | None) -> Batch:
        if seed is not None:
            self.env.seed(seed)
        return self.env.reset()

    def step(self, actions: Batch) -> tuple[Batch, Flags]:
        observations, _, ended, _ = self.env.step(actions)
        return observations, ended

    def masks(self) -> object:
        return self.env.env_method("action_masks")  # as MaskablePPO asks for them


def copies_of(env: object) -> Copies | None:
    """None if it is no environment."""
    if isinstance(env, gym.Env):
        return _Scalar(env)
    if isinstance(env, VectorEnv):
        return _Vector(env)
    if hasattr(env, "step_wait") and hasattr(env, "env_method"):
        return _VecEnv(env)
    return None


class Play:
    """An agent in an environment that has just been reset.

    Args:
        copies: The environment.
        observations: What its reset returned.
        agent: It sees the observations as the outermost wrapper gives them.
        recorder: That of the environment. It has the whole states, for an agent that reads hidden fields.
        seed: For an agent that returns probabilities.
    """

    def __init__(
        self, copies: Copies, observations: Batch, agent: object, recorder: Recorder, seed: int | None
    ) -> None:
        system = recorder.systems()[0]
        agent = agents.agent_for(agent, system)
        self._copies = copies
        self._caller = agents.caller_of(agent)
        self._format = _format_of(copies.action_space)
        self._coin_rng = np.random.default_rng(seed).spawn(1)[0]  # a stream apart from the environment's
        needs_states = agents.reads_hidden_fields(agent) and system.layout.has_hidden_fields
        self._whole_states = recorder.states if needs_states else None

        self._observations = observations
        self._starts = np.ones(copies.count, np.bool_)
        self._memory: object = None

        agents.refuse_torch_module(agent, observations)
        if sb3.is_model(agent) and not needs_states:
            sb3.check_fit(agent, copies.env, copies.observation_space)

    def step(self) -> None:
        count = self._copies.count
        shown = self._whole_states() if self._whole_states else self._observations
        masks = self._masks() if self._caller.takes_masks else None
        actions, self._memory = self._caller(shown, masks, self._memory, self._starts)
        if self._format is not None:
            answer = self._format.check(actions, shown, count)
            if answers.are_probabilities(answer):
                answer = answers.sampled(answer, self._coin_rng.random(answer.shape[:-1]))
            actions = answer.copy()  # a wrapper may keep it, and the agent may write into it again
        self._observations, self._starts = self._copies.step(actions)

    def _masks(self) -> Flags:
        masks = answers.as_array(self._copies.masks()).reshape(self._copies.count, -1).astype(np.bool_)
        if self._format is not None and masks.shape[1] != np.prod((*self._format.action_shape, self._format.choices)):
            raise ValueError(
                f"the environment's actions are {self._copies.action_space!s:.200}, but its masks have "
                f"{masks.shape[1]} flags; a wrapper that changes the actions needs an action_masks method of its own"
            )
        return masks


def _format_of(space: spaces.Space) -> answers.AnswerFormat | None:
    """None for actions that a wrapper has made up, such as a `Box`. The agent's answer then goes to it as it is."""
    if isinstance(space, spaces.Discrete) and space.start == 0:
        return answers.AnswerFormat((), int(space.n), "the observation")
    if isinstance(space, spaces.MultiDiscrete) and not space.start.any() and space.nvec.min() == space.nvec.max():
        return answers.AnswerFormat(space.shape, int(space.nvec.max()), "the observation")
    return None


def _map(function: Callable[[Any], object], values: Batch) -> Batch:
    """Applies a function to each array in an observation or action."""
    if isinstance(values, dict):
        return {key: _map(function, value) for key, value in values.items()}
    if isinstance(values, tuple):
        return tuple(_map(function, value) for value in values)
    return function(values)


def _as_batch_of_one(value: Any) -> Batch:
    return value[None] if hasattr(value, "shape") else np.array([value])
