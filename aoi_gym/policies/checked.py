"""Reads a function of the ages, or a Stable-Baselines3 model, as a policy whose answers are checked."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.errors import NotMemorylessError
from aoi_gym.model import START, Ages, Model, as_network
from aoi_gym.policies.answers import checked_answer, hinting_at_batches, sampled
from aoi_gym.policies.memory import USE_MEASURE, holds_memory, require_memoryless
from aoi_gym.policies.models import ModelReader, is_model

Policy = Callable[[Ages], ArrayLike]
"""From (n, 3N) integer ages to n actions, or to (n, 2N + 1) action probabilities."""

_BATCH = 8192  # keeps a network's activations in the processor's cache


class CheckedPolicy:
    """A policy of the ages alone, which answers with valid probabilities or raises ValueError."""

    def __init__(self, policy: Any, system: Model) -> None:
        sources = len(as_network(system))
        check_agent(policy, sources)
        self.original = policy
        self.ignores_stale_relay = bool(getattr(policy, "ignores_stale_relay", False))
        self._policy: Callable[[Ages], Any] = ModelReader(policy, system).act if is_model(policy) else policy
        if not callable(self._policy) or (not is_model(policy) and _hands_back_state(policy, sources)):
            raise NotMemorylessError(f"the agent's predict can carry a memory from slot to slot; {USE_MEASURE}")
        if type(policy).__module__.startswith(("aoi_agents.", "aoi_gym.exact.")):
            self.answer(np.array([START * sources]))  # our own have no memory, but may be for another size of network
        else:
            with hinting_at_batches():
                require_memoryless(self.answer, sources)

    def __call__(self, ages: Ages) -> NDArray[np.float64]:
        """(n, 2N + 1) probabilities."""
        probabilities = np.zeros((len(ages), 2 * ages.shape[1] // 3 + 1))
        for start in range(0, len(ages), _BATCH):
            answer, part = self.answer(ages[start : start + _BATCH]), probabilities[start : start + _BATCH]
            if answer.ndim == 1:
                part.ravel()[np.arange(0, part.size, part.shape[1]) + answer] = 1
            else:
                part[:] = answer
        return probabilities

    def answer(self, ages: Ages) -> NDArray[Any]:
        """Actions or probabilities, whichever the policy gives."""
        # Copies, since a policy may write into its argument, or use its answer's memory again.
        return checked_answer(self._policy(ages.copy()), ages).copy()

    def sample(self, ages: Ages, coins: NDArray[np.float64]) -> NDArray[np.int64]:
        return sampled(self.answer(ages), coins)


def check_agent(agent: Any, sources: int) -> None:
    if isinstance(agent, type):
        raise ValueError(f"the policy is the class {agent.__name__}; pass an instance: {agent.__name__}(...)")
    if not (callable(agent) or hasattr(agent, "predict")):
        raise ValueError(f"a policy must be a callable or a Stable-Baselines3 model, got {agent!r:.80}")
    is_module = hasattr(agent, "forward") and hasattr(agent, "state_dict") and not hasattr(agent, "predict")
    if is_module and not _takes_arrays(agent, sources):
        raise ValueError("a torch module takes tensors; wrap it as aoi_gym.adapters.from_scores(module, system)")


def _takes_arrays(module: Any, sources: int) -> bool:
    try:
        module(np.ones((2, 3 * sources), np.int64))
    except (TypeError, AttributeError):
        return False
    return True


def _hands_back_state(policy: Any, sources: int) -> bool:
    """Whether a callable also has a `predict` that returns a state, which calling it would leave out."""
    if not hasattr(policy, "predict") or type(policy).__module__.startswith("aoi_agents."):
        return False
    try:
        _, state = policy.predict(np.ones((1, 3 * sources), np.float32), None, np.ones(1, np.bool_), True)
    except Exception:  # some other kind of `predict`
        return False
    return holds_memory(state)
