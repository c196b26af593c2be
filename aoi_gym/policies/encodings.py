"""Finds how a model saw the ages in training, or refuses where that cannot be known.

Its observation space says what it should have seen. A wrapper can change the values and keep the space, so that claim
is held against the observations that the model keeps, also when saved, and against its environment if it has one.
"""

import copy
import random
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from aoi_gym.model import Ages
from aoi_gym.policies.experience import buffered, follows_the_rule
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.spaces import action_space, are_ages, is_marked, observation_space

WAY_OUT = (
    "Run it in its own wrapped environment with aoi_gym.wrappers.RecordGap innermost, "
    "or pass a function that builds its observations from the ages and calls its predict"
)
_PROBES = np.array([(0, 1, 1), (0, 2, 7), (3, 5, 4), (9, 40, 300), (2000, 3000, 50_000)])


class Encoding(NamedTuple):
    encode: Callable[[Ages], NDArray[Any]]
    could_give: Callable[[NDArray[Any]], bool]


def encoder_of(model: Any, sources: int, normaliser: Any) -> Callable[[Ages], NDArray[Any]]:
    """`normaliser` is the model's `VecNormalize`, if it has one. What that does is left to the caller."""
    encode, could_give = _claimed(space := model.observation_space, sources)
    own = getattr(model, "action_space", None) or action_space(sources)
    if own not in (expected := action_space(sources), spaces.Discrete(2 * sources)):  # it may do without silence
        raise ValueError(f"the model's actions are {own}, and the environment's {expected}. {WAY_OUT}")
    # Under VecNormalize, `raw` is from before it. Without, only an off-policy model has one: the last but one.
    raw, seen = getattr(model, "_last_original_obs", None), getattr(model, "_last_obs", None)
    if seen is None and hasattr(model, "rollout_buffer") and (rollout := buffered(model)) is not None and rollout.size:
        seen = rollout
    was_normalised = hasattr(model, "rollout_buffer") if seen is None else not could_give(seen)
    if normaliser is None and raw is not None and could_give(raw) and was_normalised:
        raise ValueError(
            "the model was trained under VecNormalize, and has been loaded without it. Load it with "
            "env=VecNormalize.load(path, venv), or run it in that environment with aoi_gym.wrappers.RecordGap. "
            "If only the rewards were normalised, load it with no env"
        )
    normalises = getattr(normaliser, "norm_obs", False)
    kept = [raw] if normalises else [raw, seen, buffered(model)]
    wrappers = _wrappers(model, gym.ObservationWrapper)
    if not all(could_give(each) for each in kept if each is not None) or not _agree(wrappers, encode, sources):
        raise ValueError(
            f"the model's observations in training were not what its space {space} suggests, so a wrapper such as "
            f"TransformObservation or DiscretizeObservation changed them. {WAY_OUT}"
        )
    buffer_has_ages = could_give is _all_ages and not normalises
    breaks_the_rule = buffer_has_ages and not follows_the_rule(model, space.high)
    if breaks_the_rule or not _keep_actions(_wrappers(model, gym.ActionWrapper), int(own.n)):
        raise ValueError(f"a wrapper changed the model's actions or observations in training. {WAY_OUT}")
    if isinstance(space, spaces.Discrete) and not (is_marked(space) or wrappers):
        if hasattr(model, "_last_obs") and all(each is None or not each.size for each in kept):
            raise ValueError(f"the model observes {space}, and nothing shows that AgeIndex made that. {WAY_OUT}")
        warnings.warn(f"{space} is read as an AgeIndex of aoi-gym 0.1; for any other, the score is wrong", stacklevel=5)
    return encode


def _claimed(space: spaces.Space, sources: int) -> Encoding:
    if space == observation_space(sources):
        return Encoding(lambda ages: ages.astype(np.float32), _all_ages)
    if isinstance(space, spaces.Box) and is_marked(space) and space.shape == (3 * sources,):  # an `observation_cap`
        return Encoding(lambda ages: np.minimum(ages, space.high).astype(np.float32), _all_ages)
    if sources == 1 and space == spaces.Box(-1, 1, (FEATURE_COUNT,), np.float32):
        return Encoding(
            age_features, lambda seen: bool(np.isin(seen[..., -3:], (0, 1)).all() and abs(seen).max(initial=0) <= 1)
        )
    if (
        sources == 1
        and isinstance(space, spaces.Discrete)
        and space == spaces.Discrete((side := round(space.n ** (1 / 3))) ** 3)
    ):
        return Encoding(
            partial(age_index, cap=side - 1),
            lambda seen: _all_ages(seen.astype(np.int64).reshape(-1, 1) // (side * side, side, 1) % side),
        )
    raise ValueError(
        f"the model observes {space}, which is neither the ages of {sources} source(s) "
        f"nor one of aoi_gym.wrappers. {WAY_OUT}"
    )


def _all_ages(seen: NDArray[Any]) -> bool:
    return bool(are_ages(seen).all())


def _wrappers(model: Any, kind: type) -> list[Any]:
    """Those of its first environment, innermost first, if that is in this process."""
    envs = getattr(getattr(getattr(model, "env", None), "unwrapped", None), "envs", [None])
    env, found = envs[0], list[Any]()
    while isinstance(env, gym.Wrapper):
        if isinstance(env, kind):
            found.insert(0, env)
        env = env.env
    return found


def _agree(wrappers: list[gym.ObservationWrapper], encode: Callable[[Ages], NDArray[Any]], sources: int) -> bool:
    if not wrappers:
        return True
    probes = np.tile(_PROBES, sources)
    seen = np.minimum(probes, getattr(wrappers[0].unwrapped.observation_space, "high", np.inf)).astype(np.float32)
    return _turn_into(wrappers, "observation", list(seen), encode(probes))


def _keep_actions(wrappers: list[gym.ActionWrapper], count: int) -> bool:
    if not wrappers:
        return True
    actions = list(np.arange(count)) * 20  # often enough to catch one that tosses coins
    return _turn_into(wrappers[::-1], "action", actions, actions)


def _turn_into(wrappers: list[Any], method: str, values: list[Any], expected: Any) -> bool:
    """Tries copies, since a wrapper may have a memory or add noise, and the model may be in the middle of training."""
    try:
        copies = [copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env}) for wrapper in wrappers]
    except TypeError:  # one holds an open file or the like, which leaves the other signs
        return True
    own = wrappers[0].unwrapped.np_random.bit_generator
    streams = random.getstate(), np.random.get_state(legacy=False), own.state
    for wrapper in copies:
        values = list(map(getattr(wrapper, method), values))
    random.setstate(streams[0])
    np.random.set_state(streams[1])
    own.state = streams[2]
    return np.array_equal(values, expected)
