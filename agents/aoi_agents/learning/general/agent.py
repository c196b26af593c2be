"""A trained neural net of this package as an agent."""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoi_agents.base import Agent
from aoi_agents.learning.general.memory import Floats32
from aoi_agents.learning.general.policies import SourcePolicy
from aoi_agents.storage import is_playable
from aoi_gym import NotMemorylessError
from aoi_gym.model import Actions, Flags, States, System

_SOURCES_AT_ONCE = 2**12  # keeps the activations in the processor's cache


class Recollection(NamedTuple):
    """The `state` of an agent with a memory. Each array has a row for each copy."""

    memories: Floats32
    fields: Floats32
    own_actions: Actions


class SourceAgent(Agent):
    """Gives the channels to the sources that its neural net scores highest.

    It keeps to the action masks where it is given them, or can work them out from its system. Elsewhere it relies on
    the net, which was trained to avoid what they forbid.

    Attributes:
        network: The neural net, a torch module.
        system: The system that it plays. None if that has a rule of the user's own, and the agent was loaded.
        trained_on: The description of the system that it was trained on.
    """

    memoryless = True
    known_memoryless = True

    def __init__(self, network: SourcePolicy, system: System) -> None:
        self.network = network
        self.system = system if is_playable(system) else None
        self.trained_on = system.describe()
        self.sources = network.viewer.sources
        self.observation_width = network.viewer.observation_width
        self.action_shape = network.viewer.action_shape
        self._spaces = _spaces_of(system)

    def for_system(self, system: System) -> "SourceAgent":
        """The same net, with the masks of `system`."""
        if _spaces_of(system) != self._spaces:
            raise ValueError(
                f"this agent was trained on other sources, fields, actions or channels than those of {system}"
            )
        agent = copy.copy(self)
        agent.system = system
        return agent

    def act(self, ages: States) -> Actions:
        actions, _ = self._decide(ages, None, None)
        return actions

    def predict(  # type: ignore[override]
        self,
        observation: ArrayLike,
        state: Recollection | None = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = False,
        action_masks: ArrayLike | None = None,
    ) -> tuple[Actions, Recollection | None]:
        """The actions for one observation or a batch, and the state to pass in the next slot."""
        observations = self._as_batch(observation)
        masks = None if action_masks is None else self._as_masks(action_masks, len(observations))
        actions, state = self._decide(observations, masks, self._memories(observations, state, episode_start))
        return (actions if np.ndim(observation) == 2 else actions[0, ...]), state

    def _memories(
        self, observations: States, state: Recollection | None, episode_start: ArrayLike | None
    ) -> Floats32 | None:
        return None

    def _decide(
        self, observations: States, masks: Flags | None, memories: Floats32 | None
    ) -> tuple[Actions, Recollection | None]:
        viewer = self.network.viewer
        if masks is None and self.system is not None and not self.system.layout.has_hidden_fields:
            masks = self.system.action_masks(observations)
        fields = viewer.fields(observations)
        all_memories = viewer.memory.empty(len(fields)) if memories is None else memories
        own_actions = np.empty((len(fields), viewer.sources), np.int64)
        at_once = _SOURCES_AT_ONCE // viewer.sources
        for first in range(0, len(fields), at_once):
            part = slice(first, first + at_once)
            view = viewer.view(fields[part], None if masks is None else masks[part], all_memories[part])
            own_actions[part] = self.network.own_actions(view)
        return viewer.actions(own_actions), None if memories is None else Recollection(memories, fields, own_actions)

    def _as_masks(self, action_masks: ArrayLike, copies: int) -> Flags:
        viewer = self.network.viewer
        flags = viewer.channels * (viewer.silent_choice + 1)
        masks = np.ascontiguousarray(action_masks, np.bool_)
        if masks.size != copies * flags:
            raise ValueError(f"action_masks must have {flags} flags for each observation, got shape {masks.shape}")
        return masks.reshape(copies, flags)


class RememberingAgent(SourceAgent):
    """The agent for a system with hidden fields. Its memory is the `state` that `predict` takes and returns."""

    has_separate_memories = True

    def act(self, ages: States) -> Actions:
        raise NotMemorylessError(
            "this agent has a memory; call predict and pass its state on from slot to slot, or use measure"
        )

    def _memories(self, observations: States, state: Recollection | None, episode_start: ArrayLike | None) -> Floats32:
        viewer = self.network.viewer
        if state is None:
            return viewer.memory.empty(len(observations))
        if not isinstance(state, Recollection) or state.memories.shape != (len(observations), *viewer.memory.shape):
            raise ValueError("state must be None, or what predict last returned for as many observations")
        memories = viewer.memory.after(state.memories, state.fields, state.own_actions, viewer.fields(observations))
        if episode_start is not None:
            memories[np.asarray(episode_start, np.bool_).reshape(len(observations))] = viewer.memory.empty(1)
        return memories


def _spaces_of(system: System) -> tuple[object, ...]:
    """All that must agree for a net to play another system."""
    own = [(source.fields, source.hidden, len(source.actions)) for source in system.sources]
    return own, system.channels
