"""Shows a trained Stable-Baselines3 model the states of a system as it saw them in training.

A model's observation space says which *encoding* it expects, and we know four: the environment's own observation, the
same with an `observation_cap`, `AgeFeatures` and `AgeIndex`. A wrapper can change the values and keep the space, so
`training.py` then holds that claim against what the model has kept of its training.

Anything else is refused. `measure(env, agent)` needs none of this, since it plays the model behind its own wrappers.
"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from gymnasium import spaces

from aoi_gym.model import AGES_PER_SOURCE, RelaySystem, States, System, are_ages, is_marked
from aoi_gym.policies.features import FEATURE_COUNT, FLAG_COUNT, age_features, age_index, ages_at, cap_of_index
from aoi_gym.policies.sb3 import internals, training
from aoi_gym.policies.sb3.internals import Model
from aoi_gym.policies.sb3.training import WAY_OUT, Encoding
from aoi_gym.support.wrapping import layers_of

_FEATURE_SPACE = spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32)


def view_of(model: Model, system: System, takes_masks: bool) -> Callable[[States], np.ndarray]:
    """A function from whole states to the model's observations, normalised if it has a `VecNormalize`.

    Raises:
        ValueError: The model is for another system, or there is a sign that it was trained behind other wrappers.
    """
    encoding = _encoding_of(model.observation_space, system)
    _check_actions(model, system)
    training.check(model, system, encoding, takes_masks)
    normaliser = internals.normaliser_of(model)

    def view(states: States) -> np.ndarray:
        observations = encoding.encode(system.observe(states))
        return observations if normaliser is None else normaliser.normalize_obs(observations)

    return view


def check_fit(model: Model, env: object, space: spaces.Space) -> None:
    """For a model that is to play in `env`, where it observes `space`. A wrapper may have been forgotten."""
    advice = "give measure the environment with the wrappers that it was trained behind"
    mismatch = f"the model observes {model.observation_space!s:.200}, and the environment shows {space!s:.200}"
    if model.observation_space.shape != space.shape:
        raise ValueError(f"{mismatch}: {advice}")
    if _needs_normaliser(model) and not any("obs_rms" in vars(layer) for layer in layers_of(env)):
        warnings.warn(
            f"the model was trained under VecNormalize, and this environment has none: {advice}", stacklevel=5
        )
    elif model.observation_space != space:
        warnings.warn(f"{mismatch}: {advice}", stacklevel=5)


def _needs_normaliser(model: Model) -> bool:
    if normaliser := internals.normaliser_of(model):
        return normaliser.norm_obs
    return isinstance(model.observation_space, spaces.Box) and training.was_normalised(model, _are_whole)


def _encoding_of(space: spaces.Space, system: System) -> Encoding:
    own_space = system.observation_space()
    could_be_observed = partial(_could_be_observed, system)
    shows_three_ages = _observed_fields(system) == list(RelaySystem.fields)

    if space == own_space or (shows_three_ages and space == RelaySystem().observation_space()):
        return Encoding(lambda seen: seen.astype(np.float32), could_be_observed, is_plain=True)
    if isinstance(space, spaces.Box) and is_marked(space) and space.shape == own_space.shape:
        caps = np.where(system.layout.is_age[system.layout.observed], space.high, np.inf)
        return Encoding(lambda seen: np.minimum(seen, caps).astype(np.float32), could_be_observed, is_plain=True)
    if shows_three_ages and space == _FEATURE_SPACE:
        return Encoding(age_features, _could_be_features)
    if shows_three_ages and isinstance(space, spaces.Discrete) and space.start == 0:
        cap = cap_of_index(int(space.n))
        if cap is not None:
            return Encoding(partial(age_index, cap=cap), lambda index: bool(are_ages(ages_at(index, cap)).all()))

    fields = "ages" if system.layout.is_age.all() else "fields"
    raise ValueError(
        f"the model observes {space!s:.200}, which is neither the {fields} of these {len(system.sources)} source(s) "
        f"nor one of aoi_gym.wrappers. Was it trained on another system? {WAY_OUT}"
    )


def _check_actions(model: Model, system: System) -> None:
    own = getattr(model, "action_space", None)
    expected = system.action_space()
    # Users often drop silence, the last action. The others keep their numbers, so such a model still plays right.
    never_silent = spaces.Discrete(max(system.layout.silence, 1)) if system.channels == 1 else expected
    if own is not None and own not in (expected, never_silent):
        raise ValueError(f"the model's actions are {own!s:.200}, and the environment's {expected!s:.200}. {WAY_OUT}")


def _observed_fields(system: System) -> list[str]:
    return [field for source in system.sources for field in source.fields if field not in source.hidden]


def _could_be_observed(system: System, observations: np.ndarray) -> bool:
    """Every field is a whole number, and a relay's ages are also in order."""
    layout = system.layout
    of_relay = np.repeat([source.is_relay for source in system.sources], np.diff(layout.first_column))
    ages = observations[..., of_relay[layout.observed]].reshape(-1, AGES_PER_SOURCE)
    return _are_whole(observations) and bool(are_ages(ages).all())


def _are_whole(values: np.ndarray) -> bool:
    return bool((values == np.floor(values)).all())


def _could_be_features(features: np.ndarray) -> bool:
    return bool(np.isin(features[..., -FLAG_COUNT:], (0, 1)).all() and (np.abs(features) <= 1).all())
