"""Puts an agent on a system. The engines hand over whole states, and get back valid actions.

A `CheckedPolicy` has no memory, so it can be asked about any states in any order, as `evaluate` and `simulate` do.
A `Player` may have one, so it is asked slot by slot. Both show the agent only what it would see in the environment.
"""

from collections.abc import Callable

import numpy as np

from aoi_gym.errors import NotMemorylessError
from aoi_gym.model import Actions, Flags, Floats, States, System
from aoi_gym.policies import agents, answers, sb3
from aoi_gym.policies.agents import Caller, FunctionCaller, PredictCaller
from aoi_gym.policies.answers import Answer
from aoi_gym.policies.memory import USE_MEASURE, require_memoryless

_BATCH = 8192  # states in one call, which keeps a neural net's activations in the processor's cache


class CheckedPolicy:
    """A policy without a memory, whose answers are valid.

    Attributes:
        original: The agent that plays.
        ignores_stale_relay: It promises to act the same for every r ≥ d.

    Raises:
        ValueError: It is no policy for this system, or it is a model whose training cannot be vouched for.
        NotMemorylessError: It has a memory.
    """

    def __init__(self, policy: object, system: System) -> None:
        self.original = policy = agents.agent_for(policy, system)
        self.ignores_stale_relay = bool(getattr(policy, "ignores_stale_relay", False))
        self._layout = system.layout
        start = system.layout.start[None]

        if sb3.is_model(policy):
            self._asker = _Asker(policy, PredictCaller(policy), system)
        elif callable(policy) and not _predict_returns_memory(policy, system):
            self._asker = _Asker(policy, FunctionCaller(policy), system)
        else:
            raise NotMemorylessError(f"the agent's predict can carry a memory from slot to slot; {USE_MEASURE}")

        if agents.is_known_memoryless(policy):
            self.answer(start)  # it may still be for another system
        else:
            with answers.hinting_at_batches():
                require_memoryless(self.answer, system)

    def __call__(self, states: States) -> Floats:
        """The probabilities of the choices, as (n, choices), or (n, K, choices) on K > 1 channels."""
        probabilities = np.empty((len(states), *self._layout.action_shape, self._layout.choices))
        for first in range(0, len(states), _BATCH):
            part = slice(first, first + _BATCH)
            probabilities[part] = answers.as_probabilities(self.answer(states[part]), self._layout.choices)
        return probabilities

    def answer(self, states: States) -> Answer:
        """Actions or probabilities, whichever the policy gives."""
        answer, memory = self._asker.ask(states, None, np.ones(len(states), np.bool_))
        if agents.holds_memory(memory):
            raise NotMemorylessError(f"the model is recurrent, so its action depends on its memory; {USE_MEASURE}")
        return answer.copy()  # the policy may write its next answer into the same array

    def sample(self, states: States, coins: Floats) -> Actions:
        """The actions, given a uniform number in [0, 1) for each."""
        return answers.sampled(self.answer(states), coins)


class Player:
    """Any agent. It is called once in each slot, in order, and gets back the state that it last returned.

    Attributes:
        original: The agent that plays.
        has_separate_memories: Whether it can play several copies of the system at once.
    """

    def __init__(self, agent: object, system: System) -> None:
        self.original = agent = agents.agent_for(agent, system)
        self.has_separate_memories = agents.has_separate_memories(agent)
        self._asker = _Asker(agent, agents.caller_of(agent), system)
        self._memory: object = None
        self._is_first_slot = True

    def __call__(self, states: States, coins: Floats) -> Actions:
        starts = np.ones(len(states), np.bool_) if self._is_first_slot else np.zeros(len(states), np.bool_)
        self._is_first_slot = False
        answer, self._memory = self._asker.ask(states, self._memory, starts)
        return answers.sampled(answer, coins)


class _Asker:
    """Shows an agent what it may see of some states, and checks its answer."""

    def __init__(self, agent: object, caller: Caller, system: System) -> None:
        self._caller = caller
        self._system = system
        self._format = answers.format_of(system.layout)
        self._show = _view_for(agent, caller, system)
        self._gives_masks = caller.needs_masks or (caller.takes_masks and system.layout.has_hidden_fields)
        agents.refuse_torch_module(agent, self._show(np.tile(system.layout.start, (2, 1))))

    def ask(self, states: States, memory: object, starts: Flags) -> tuple[Answer, object]:
        masks = self._system.action_masks(states) if self._gives_masks else None
        answer, memory = self._caller(self._show(states), masks, memory, starts)
        return self._format.check(answer, states, len(states)), memory


def _view_for(agent: object, caller: Caller, system: System) -> Callable[[States], object]:
    """A model sees what it saw in training, any other `predict` float32 as in the environment, and a function integers.

    It is always a copy, since an agent may write into its argument.
    """
    if sb3.is_model(agent):
        return sb3.view_of(agent, system, caller.takes_masks)
    dtype = np.float32 if isinstance(caller, PredictCaller) else np.int64
    if agents.reads_hidden_fields(agent) or not system.layout.has_hidden_fields:
        return lambda states: states.astype(dtype, order="C")
    return lambda states: system.observe(states).astype(dtype, order="C")


def _predict_returns_memory(policy: object, system: System) -> bool:
    """Whether a function also has a `predict` that returns a state, which calling the function would leave out."""
    if not agents.has_own_predict(policy):
        return False
    caller = PredictCaller(policy)
    start = system.layout.start[None]
    masks = system.action_masks(start) if caller.takes_masks else None
    try:
        _, memory = caller(_view_for(policy, caller, system)(start), masks, None, np.ones(1, np.bool_))
    except Exception:  # some other kind of `predict`
        return False
    return agents.holds_memory(memory)
