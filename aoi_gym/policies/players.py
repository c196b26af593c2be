"""Runs any agent slot by slot, with whatever memory it has."""

import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Ages, Model, as_network
from aoi_gym.policies.answers import checked_answer, sampled
from aoi_gym.policies.checked import check_agent
from aoi_gym.policies.models import ModelReader, is_model, is_stable_baselines3


def promises_no_memory(agent: Any) -> bool:
    """No probe can prove that, so only a promise earns an agent the quick way of being run."""
    promised = getattr(agent, "memoryless", False) or getattr(agent, "ignores_stale_relay", False)
    return bool(promised) or is_stable_baselines3(agent)


class Player:
    """Is called once in each slot, in order, and hands an agent's `predict` the state that it last returned."""

    def __init__(self, agent: Any, system: Model) -> None:
        check_agent(agent, len(as_network(system)))
        self.has_separate_memories = is_stable_baselines3(agent)
        """Whether the agent can play several runs at once."""
        self._agent, self._reader = agent, ModelReader(agent, system) if is_model(agent) else None
        self._state, self._starts = None, True
        # Our base class's `predict` only adds unseeded sampling to a call.
        predict = getattr(agent, "predict", None)
        self._predicts = predict is not None and getattr(predict, "__module__", None) != "aoi_agents.base"
        self._by_keyword = predict is not None and _names_its_memory(predict)

    def __call__(self, ages: Ages, coins: NDArray[np.float64]) -> NDArray[np.int64]:
        return sampled(checked_answer(self._predict(ages) if self._predicts else self._agent(ages), ages), coins)

    def _predict(self, ages: Ages) -> Any:
        starts, self._starts = np.full(len(ages), self._starts), False
        if self._reader:
            answer = self._reader.predict(ages, state=self._state, episode_start=starts)
        elif self._by_keyword:
            memory = {"state": self._state, "episode_start": starts}
            answer = self._agent.predict(ages.astype(np.float32), **memory, deterministic=True)
        else:
            answer = self._agent.predict(ages.astype(np.float32), self._state, starts, deterministic=True)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"predict must return (actions, state), got {answer!r:.80}")
        actions, self._state = answer
        return [actions] if len(ages) == 1 and np.ndim(actions) == 0 else actions


def _names_its_memory(predict: Any) -> bool:
    try:
        return {"state", "episode_start"} <= set(inspect.signature(predict).parameters)
    except (TypeError, ValueError):  # it has no signature
        return False
