"""Runs a Stable-Baselines3 model on the ages."""

import inspect
import threading
from typing import Any

from aoi_gym.errors import NotMemorylessError
from aoi_gym.model import Ages, Model, as_network, channel_masks, parameters_of
from aoi_gym.policies.encodings import encoder_of
from aoi_gym.policies.memory import USE_MEASURE, holds_memory

_ONE_AT_A_TIME = threading.RLock()  # `predict` keeps its action distribution in the model


def is_model(agent: Any) -> bool:
    return hasattr(agent, "predict") and hasattr(agent, "observation_space")


def is_stable_baselines3(agent: Any) -> bool:
    """Whether `predict` is the library's own, which keeps no memory but the state that it returns."""
    module = getattr(getattr(agent, "predict", None), "__module__", None) or ""
    return is_model(agent) and module.startswith(("stable_baselines3.", "sb3_contrib.", "sbx."))


class ModelReader:
    """A model's deterministic actions, through the wrappers, normalisation and masks that it was trained with."""

    def __init__(self, model: Any, system: Model) -> None:
        network = as_network(system)
        self._model, self._costs = model, parameters_of(network.sources).transmit_cost
        self._normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
        self._encode = encoder_of(model, len(network), self._normaliser)
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    def predict(self, ages: Ages, **memory: Any) -> tuple[Any, Any]:
        observation = self._encode(ages)
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": channel_masks(ages, self._costs)} if self._takes_masks else {}
        with _ONE_AT_A_TIME:
            return self._model.predict(observation, deterministic=True, **memory, **masks)

    def act(self, ages: Ages) -> Any:
        actions, state = self.predict(ages)
        if holds_memory(state):
            raise NotMemorylessError(f"the model is recurrent, so its action depends on its memory; {USE_MEASURE}")
        return actions
