"""What counts as an agent, what it can declare about itself, and how it is called.

An agent is a function of a batch of observations, or an object with Stable-Baselines3's method

    predict(observation, state, episode_start, deterministic) -> (actions, state)

Either may have an argument `action_masks`. An agent can declare these attributes, all of which are optional:

    memoryless           It decides by the present observation alone, so it may be asked in large batches.
    known_memoryless     The same, and tested, so it is not probed for a memory. A subclass does not inherit this.
    ignores_stale_relay  It has no memory, and acts the same for every r ≥ d.
    has_separate_memories  Set on its class: all its memory is in the `state` that it returns, which keeps the rows of a
                         batch apart, so it may play many copies at once.
    reads_hidden_fields  It is given whole states in place of observations.
    for_system(system)   A method that returns the agent which plays `system` in its place.
    predict.only_samples Its `predict` adds nothing to a call but unseeded sampling, so the agent itself is called.
"""

import inspect
import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.model import Flags, States, System
from aoi_gym.policies.sb3 import is_model, is_stock_model

Policy = Callable[[States], ArrayLike]
"""From n observations, as integers, to n actions or to the probabilities of the choices."""

_ONE_THREAD_AT_A_TIME = threading.RLock()  # a model's `predict` keeps its action distribution in the model


def agent_for(agent: object, system: System) -> object:
    """The agent that plays `system` in this one's place, which is usually itself."""
    if isinstance(agent, type):
        raise ValueError(f"the policy is the class {agent.__name__}; pass an instance: {agent.__name__}(...)")
    if not (callable(agent) or hasattr(agent, "predict")):
        if isinstance(agent, np.ndarray | Mapping):
            raise ValueError("a policy must be a callable; a table goes through aoi_gym.adapters.from_q_table")
        raise ValueError(f"a policy must be a callable or a Stable-Baselines3 model, got {agent!r:.80}")
    # The class is asked, since a wrapper that decides anew may pass on the attributes of the agent inside it.
    for_system = getattr(type(agent), "for_system", None)
    return for_system(agent, system) if for_system else agent


def refuse_torch_module(agent: object, observations: object) -> None:
    """Unless it takes these observations as they are."""
    is_module = hasattr(agent, "forward") and hasattr(agent, "state_dict")
    if is_module and callable(agent) and not hasattr(agent, "predict"):
        try:
            agent(observations)
        except (TypeError, AttributeError):
            raise ValueError(
                "a torch module takes tensors; wrap it as aoi_gym.adapters.from_scores(module, system)"
            ) from None


def is_known_memoryless(agent: object) -> bool:
    return bool(vars(type(agent)).get("known_memoryless"))


def promises_no_memory(agent: object) -> bool:
    """No probe can prove that, so only a promise earns an agent the quick way of being run."""
    declared = getattr(agent, "memoryless", False) or getattr(agent, "ignores_stale_relay", False)
    return bool(declared) or is_known_memoryless(agent) or is_stock_model(agent)


def has_separate_memories(agent: object) -> bool:
    """The class is asked, since a wrapper with its own memory may pass on the attributes of the agent inside it."""
    return getattr(type(agent), "has_separate_memories", False) is True or is_stock_model(agent)


def reads_hidden_fields(agent: object) -> bool:
    return bool(getattr(agent, "reads_hidden_fields", False))


def has_own_predict(agent: object) -> bool:
    """Whether it has a `predict` that may do more than a call of the agent does."""
    predict = getattr(agent, "predict", None)
    return predict is not None and not (callable(agent) and getattr(predict, "only_samples", False))


def holds_memory(state: object) -> bool:
    """Whether the state that an agent returned is more than a placeholder."""
    is_empty = isinstance(state, dict | list | tuple) and not state
    return state is not None and not is_empty


class FunctionCaller:
    """Calls a function of the observations.

    Attributes:
        takes_masks: Whether it has an argument `action_masks`.
        needs_masks: Whether that has no default, so that it cannot work them out from a whole state.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        masks = signature_of(function).get("action_masks")
        self.takes_masks = masks is not None
        self.needs_masks = masks is not None and masks.default is masks.empty

    def __call__(
        self, observations: object, masks: Flags | None, state: object, starts: Flags
    ) -> tuple[object, object]:
        if masks is None:
            return self._function(observations), None
        return self._function(observations, action_masks=masks), None


class PredictCaller:
    """Calls an agent's `predict` for its deterministic actions, with those of the usual arguments that it takes."""

    def __init__(self, agent: Any) -> None:
        self._method = agent.predict
        self._needs_lock = is_model(agent)
        parameters = signature_of(agent.predict)
        takes_any = not parameters or any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self.takes_masks = "action_masks" in parameters or (takes_any and _inherits_masks(agent))
        self.needs_masks = self.takes_masks

        names = {"state", "episode_start", "deterministic"}
        self._by_position = not {"state", "episode_start"} <= set(parameters) and self._binds_by_position()
        if self._by_position:
            self._keywords = {"deterministic"}
        else:
            self._keywords = names if takes_any else names & set(parameters)

    def __call__(
        self, observations: object, masks: Flags | None, state: object, starts: Flags
    ) -> tuple[object, object]:
        """The actions, and the state to hand back in the next slot."""
        arguments = (observations, state, starts) if self._by_position else (observations,)
        usual = {"state": state, "episode_start": starts, "deterministic": True}
        keywords = {name: usual[name] for name in self._keywords}
        if masks is not None:
            keywords["action_masks"] = masks
        if self._needs_lock:
            with _ONE_THREAD_AT_A_TIME:
                answer = self._method(*arguments, **keywords)
        else:
            answer = self._method(*arguments, **keywords)

        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"predict must return (actions, state), got {answer!r:.80}")
        actions, state = answer
        if not (self._by_position or "state" in keywords) and holds_memory(state):
            raise ValueError("predict returned a state, but has no argument `state` by which to get it back")
        if len(starts) == 1 and not isinstance(actions, dict) and np.ndim(actions) == 0:
            actions = [actions]
        return actions, state

    def _binds_by_position(self) -> bool:
        """Whether it takes the state and the episode's start as its second and third arguments, under other names."""
        masks = {"action_masks": None} if self.takes_masks else {}
        try:
            inspect.signature(self._method).bind("observation", "state", "episode_start", deterministic=True, **masks)
        except TypeError:
            return False
        except ValueError:  # it has no signature
            return True
        return True


Caller = FunctionCaller | PredictCaller


def caller_of(agent: object) -> Caller:
    """The way to call an agent that keeps whatever memory it has."""
    return PredictCaller(agent) if has_own_predict(agent) else FunctionCaller(agent)


def signature_of(function: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    """None are known of a function that has no signature."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def _inherits_masks(agent: object) -> bool:
    """A subclass of `MaskablePPO` may pass the masks on among its `**kwargs`."""
    inherited = [vars(kind)["predict"] for kind in type(agent).__mro__ if "predict" in vars(kind)]
    return any("action_masks" in signature_of(predict) for predict in inherited)
