"""Shows a Stable-Baselines3 model the ages as it saw them in training, or refuses where that cannot be known.

A model keeps its last observation, also when saved. That betrays a wrapper which changed the values and kept the space.
"""

import inspect
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from aoi_gym.dynamics import Ages
from aoi_gym.errors import NotMemorylessError
from aoi_gym.network import Model, as_network, channel_masks, parameters_of
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.memory import USE_MEASURE
from aoi_gym.policies.spaces import action_space, are_ages, observation_space

_ONE_AT_A_TIME = threading.RLock()  # `predict` keeps its action distribution in the model
_WAY_OUT = (
    "Run it in its own wrapped environment with aoi_gym.wrappers.RecordGap innermost, "
    "or pass a function that builds its observations from the ages and calls its predict"
)

Encoder = Callable[[Ages], NDArray[Any]]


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
        self._model, self._costs = model, parameters_of(network.sources)[4]
        self._normaliser = _normaliser(model)
        self._encode = _encoder(model, len(network), _last_observations(model, self._normaliser))
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters
        if (own := getattr(model, "action_space", None)) not in (None, expected := action_space(len(network))):
            raise ValueError(f"the model's actions are {own}, and the environment's {expected}. {_WAY_OUT}")

    def predict(self, ages: Ages, **memory: Any) -> tuple[Any, Any]:
        observation = self._encode(ages)
        if self._normaliser is not None:
            observation = self._normaliser.normalize_obs(observation)
        masks = {"action_masks": channel_masks(ages, self._costs)} if self._takes_masks else {}
        with _ONE_AT_A_TIME:
            return self._model.predict(observation, deterministic=True, **memory, **masks)

    def act(self, ages: Ages) -> Any:
        actions, state = self.predict(ages)
        if state is not None:
            raise NotMemorylessError(f"the model is recurrent, so its action depends on its memory; {USE_MEASURE}")
        return actions


def _normaliser(model: Any) -> Any:
    """The model's `VecNormalize`, if it has one."""
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    raw, seen = getattr(model, "_last_original_obs", None), getattr(model, "_last_obs", None)
    # Off-policy models keep both in any case, and with `norm_obs=False` they are equal.
    if normaliser is None and raw is not None and seen is not None and not _equal(raw, seen):
        if _may_be_normalised(seen, model.observation_space):
            raise ValueError(
                "the model was trained under VecNormalize, and has been loaded without it. Load it with "
                "env=VecNormalize.load(path, venv), or run it in that environment with aoi_gym.wrappers.RecordGap"
            )
    return normaliser


def _equal(one: Any, other: Any) -> bool:
    return isinstance(one, np.ndarray) and np.array_equal(one, other)


def _may_be_normalised(seen: Any, space: spaces.Space) -> bool:
    """An on-policy model keeps only its first raw observation, so a difference from the last one proves nothing."""
    if not isinstance(space, spaces.Box) or not isinstance(seen, np.ndarray):
        return False
    return not (_are_features(seen) if space.shape == (FEATURE_COUNT,) else are_ages(seen).all())


def _last_observations(model: Any, normaliser: Any) -> NDArray[Any] | None:
    """What the model was last given, before any normalisation that we can repeat."""
    normalises = normaliser is not None and getattr(normaliser, "norm_obs", True)
    raw, seen = getattr(model, "_last_original_obs", None), getattr(model, "_last_obs", None)
    if normalises and seen is not None and raw is None:
        raise ValueError(f"the model was trained without VecNormalize, and now has one; load it without. {_WAY_OUT}")
    last = raw if normalises else seen
    if not isinstance(last, np.ndarray):
        return None
    # A run that ends on a reset leaves only the start state, so the last rollout or replay is looked at too.
    buffer = getattr(model, "replay_buffer", None) or getattr(model, "rollout_buffer", None)
    if normalises or buffer is None or not isinstance(getattr(buffer, "observations", None), np.ndarray):
        return last
    stored = buffer.observations[: min(buffer.size(), 2048)]
    return np.concatenate([last, stored.reshape(-1, *last.shape[1:])])


def _encoder(model: Any, sources: int, seen: NDArray[Any] | None) -> Encoder:
    space = model.observation_space
    encode: Encoder
    if space == observation_space(sources):
        encode, fits = partial(_capped, cap=None), seen is None or are_ages(seen).all()
    elif (cap := _cap_of(space, sources)) is not None:
        encode, fits = partial(_capped, cap=cap), seen is not None and are_ages(seen).all()
    elif sources == 1 and space == spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32):
        encode, fits = age_features, seen is None or _are_features(seen)
    elif sources == 1 and (side := _side_of(model)) is not None:
        encode = partial(age_index, cap=side - 1)
        fits = seen is None or are_ages(np.stack(np.unravel_index(seen.astype(int).ravel(), (side,) * 3), 1)).all()
    else:
        raise ValueError(f"the model observes {space}, which is neither the ages nor one of aoi_gym.wrappers. {_WAY_OUT}")
    if not (fits or (seen is None and getattr(space, "made_by_aoi_gym", False))):
        raise ValueError(
            "the model's observations in training were not what its space suggests, so a wrapper such as "
            f"TransformObservation or RescaleObservation changed them. {_WAY_OUT}"
        )
    return encode


def _capped(ages: Ages, cap: int | None) -> NDArray[np.float32]:
    return (ages if cap is None else np.minimum(ages, cap)).astype(np.float32)


def _cap_of(space: spaces.Space, sources: int) -> int | None:
    """The `observation_cap` that gives this space, if any does."""
    if not (isinstance(space, spaces.Box) and space.shape == (3 * sources,) and 1 <= space.high[0] < np.inf):
        return None
    return cap if space == observation_space(sources, cap := int(space.high[0])) else None


def _side_of(model: Any) -> int | None:
    """For the space of `AgeIndex`, its cap + 1."""
    space = model.observation_space
    if not isinstance(space, spaces.Discrete) or space.start:
        return None
    side = round(int(space.n) ** (1 / 3))
    return side if side**3 == space.n else None


def _are_features(seen: NDArray[Any]) -> bool:
    """Whether these are `age_features` of some ages, judged by their three flags and their range."""
    return bool(np.isin(seen[..., -3:], (0, 1)).all() and (np.abs(seen) <= 1).all())
