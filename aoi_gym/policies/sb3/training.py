"""Refuses a model that was trained behind a wrapper which we cannot reproduce.

Scored without that wrapper, it would be another policy, and its number would be wrong. A model keeps three kinds of
evidence, and each must agree with the encoding that its observation space claims:

1. Its last observations, which are also saved with it, must be ones that the encoding can give.
2. Its wrappers, while it has its environment, must turn our observations into that encoding and leave actions alone.
3. Its buffer, while it has one, must hold moves that the system's rule allows, and the system's own masks.

Where evidence that matters is missing, the model is scored with a warning.
"""

import copy
import random
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from aoi_gym.model import RelaySystem, Source, States, System, is_marked
from aoi_gym.policies.sb3 import internals
from aoi_gym.policies.sb3.internals import Buffer, Model

WAY_OUT = (
    "Score it in its own wrapped environment with aoi_gym.measure(env, agent), "
    "or as it trains with aoi_gym.wrappers.RecordGap"
)

_TRIAL_AGES = np.array([(0, 1, 1), (0, 2, 7), (3, 5, 4), (9, 40, 300), (2000, 3000, 50_000)])  # each a valid (s, r, d)
_TRIALS_OF_AN_ACTION = 20  # enough to catch a wrapper that tosses coins
_ANY_RELAY = RelaySystem(0.5, 0.5, 0.5, 0.5)  # it can make every move that some relay can
_MOST_CHECKED = 1024  # moves of single sources, at some 30 µs each
_FEWEST_CHECKED = 16  # moves of the whole system
# The state also jumps where a script uses the environment between two steps of training. So a wrapper is blamed only
# for more impossible moves than both of these. One that swaps actions makes about half of them impossible.
_JUMPS_PER_ENV = 2
_JUMPING_SHARE = 0.1
_USERS_CALL = 8  # frames up from a warning, through `check`, `view_of` and `CheckedPolicy`


class Encoding(NamedTuple):
    """How a model's input is made from the system's observation."""

    encode: Callable[[States], np.ndarray]
    could_give: Callable[[np.ndarray], bool]
    is_plain: bool = False
    """Whether it is the observation itself, perhaps with capped ages."""


def check(model: Model, system: System, encoding: Encoding, takes_masks: bool) -> None:
    if internals.is_bare_policy(model):
        _warn(
            "this is a bare policy, which does not show whether it was trained under VecNormalize or another wrapper. "
            "If it was, the score is wrong: pass the model itself, not model.policy"
        )
    if internals.normaliser_of(model) is None and was_normalised(model, encoding.could_give):
        raise ValueError(
            "the model was trained under VecNormalize, and has been loaded without it. Score it with "
            "aoi_gym.measure(env, agent), where env = VecNormalize.load(path, venv), or load it with that env. "
            "If only the rewards were normalised, load it with no env"
        )
    _check_observations(model, system, encoding)

    # Without a normaliser, and with no field hidden, the observations in the buffer are the states themselves.
    trained_on = internals.system_of(model) or system
    has_states = encoding.is_plain and not _normalises(model) and not trained_on.layout.has_hidden_fields
    buffer = internals.traces_of(model).buffer if has_states else None
    if not _wrappers_keep_actions(model) or (buffer and not _follows_the_rule(buffer, trained_on, model)):
        raise ValueError(f"a wrapper changed the model's actions or observations in training. {WAY_OUT}")
    if takes_masks and not internals.is_bare_policy(model):
        _check_masks(model, trained_on, buffer)


def was_normalised(model: Model, could_give: Callable[[np.ndarray], bool]) -> bool:
    """Whether it has kept proper observations from before a `VecNormalize`, and improper ones from after it."""
    traces = internals.traces_of(model)
    if traces.unnormalised_observations is None or not could_give(traces.unnormalised_observations):
        return False
    if traces.last_observations is not None:
        return not could_give(traces.last_observations)
    if traces.is_on_policy and traces.buffer:
        return not could_give(traces.buffer.observations)
    return traces.is_on_policy  # giving it an environment has dropped the others


def _normalises(model: Model) -> bool:
    return getattr(internals.normaliser_of(model), "norm_obs", False)


def _check_observations(model: Model, system: System, encoding: Encoding) -> None:
    space = model.observation_space
    traces = internals.traces_of(model)
    kept = [traces.unnormalised_observations]
    if not _normalises(model):
        kept += [traces.last_observations, traces.buffer.observations if traces.buffer else None]
    observations = [each for each in kept if each is not None]
    wrappers = _wrappers_of(model, gym.ObservationWrapper)[::-1]

    if not (all(map(encoding.could_give, observations)) and _wrappers_encode(wrappers, system, encoding)):
        raise ValueError(
            f"the model's observations in training were not what its space {space!s:.200} suggests, so a wrapper "
            f"such as TransformObservation or DiscretizeObservation changed them. {WAY_OUT}"
        )
    if isinstance(space, spaces.Discrete) and not (is_marked(space) or wrappers):  # version 0.1 left no mark
        if internals.is_algorithm(model) and not observations:
            raise ValueError(f"the model observes {space}, and nothing shows that AgeIndex made that. {WAY_OUT}")
        _warn(f"{space} is read as an AgeIndex of aoi-gym 0.1; for any other, the score is wrong")


def _check_masks(model: Model, trained_on: System, buffer: Buffer | None) -> None:
    """The model will be given the system's masks, so it must have been trained with those."""
    has_own_masks = internals.has_own_masks(model)
    if has_own_masks is False:
        return
    if buffer is not None and buffer.masks is not None:
        uncapped = (buffer.observations < model.observation_space.high).all(axis=1)
        ours = trained_on.action_masks(buffer.observations[uncapped].astype(np.int64))
        may_be_ours = np.array_equal(buffer.masks[uncapped], ours)
    else:
        may_be_ours = not has_own_masks
    if not may_be_ours:
        raise ValueError(f"the model was trained with masks of its own, such as an ActionMasker's. {WAY_OUT}")
    _warn(
        "the model is given the system's own action masks, and does not show that it was trained with just those. "
        "If an ActionMasker gave it others, the score is wrong"
    )


def _warn(message: str) -> None:
    warnings.warn(f"{message}. aoi_gym.measure(env, agent) scores it in its own environment", stacklevel=_USERS_CALL)


def _wrappers_of(model: Model, kind: type) -> list[gym.Wrapper]:
    """Outermost first."""
    return [layer for layer in internals.scalar_layers_of(model) if isinstance(layer, kind)]  # type: ignore[misc]


def _wrappers_encode(wrappers: Sequence[gym.Wrapper], system: System, encoding: Encoding) -> bool:
    """Tries them on ages from small to huge, which a short training may never have met."""
    if not wrappers:
        return True
    layout = system.layout
    states = np.tile(layout.start, (len(_TRIAL_AGES), 1))
    ages = np.flatnonzero(layout.is_age)
    states[:, ages] = _TRIAL_AGES[:, np.arange(len(ages)) % _TRIAL_AGES.shape[1]]
    observations = system.observe(states)
    highest = getattr(wrappers[0].unwrapped.observation_space, "high", np.inf)
    caps = np.where(layout.is_age[layout.observed], highest, np.inf)
    shown = np.minimum(observations, caps).astype(np.float32)
    return _turn_into(wrappers, "observation", shown, encoding.encode(observations))


def _wrappers_keep_actions(model: Model) -> bool:
    wrappers = _wrappers_of(model, gym.ActionWrapper)
    if not wrappers:
        return True
    space = model.action_space
    choices = int(space.n if isinstance(space, spaces.Discrete) else space.nvec[0])
    actions = np.add.outer(np.arange(choices * _TRIALS_OF_AN_ACTION), np.indices(space.shape).sum(axis=0)) % choices
    return _turn_into(wrappers, "action", actions, actions)


def _turn_into(wrappers: Sequence[gym.Wrapper], method: str, given: np.ndarray, expected: np.ndarray) -> bool:
    """Tries copies, since a wrapper may have a memory, and the model may be in the middle of training."""
    try:
        copies = [copy.deepcopy(wrapper, {id(wrapper.env): wrapper.env}) for wrapper in wrappers]
    except TypeError:  # one holds an open file or the like, which leaves the other evidence
        return True
    values = list(given.copy())
    with _random_streams_restored(wrappers[0].unwrapped):
        for wrapper in copies:
            values = [getattr(wrapper, method)(value) for value in values]
    return np.array_equal(values, expected)


@contextmanager
def _random_streams_restored(env: gym.Env) -> Iterator[None]:
    pythons = random.getstate()
    numpys = np.random.get_state(legacy=False)
    envs = env.np_random.bit_generator.state
    try:
        yield
    finally:
        random.setstate(pythons)
        np.random.set_state(numpys)
        env.np_random.bit_generator.state = envs


def _follows_the_rule(buffer: Buffer, system: System, model: Model) -> bool:
    """Whether the system's rule can have led from each state in the buffer, by its action, to the next."""
    layout = system.layout
    if buffer.observations.shape[1] != layout.width or buffer.actions.shape[1] != layout.channels:
        return False
    caps = np.where(layout.is_age, model.observation_space.high, np.inf)
    uncapped = (buffer.observations < caps).all(axis=1) & (buffer.next_observations < caps).all(axis=1)
    was_reset = (buffer.next_observations == layout.start).all(axis=1)
    moves = np.flatnonzero(buffer.has_next & uncapped & ~was_reset)
    moves = moves[: max(_MOST_CHECKED // len(system.sources), _FEWEST_CHECKED)]

    before = buffer.observations[moves].astype(np.int64)
    after = buffer.next_observations[moves].astype(np.int64)
    actions = layout.own_actions(buffer.actions[moves].astype(np.int64))
    impossible = np.zeros(len(moves), np.bool_)
    for index, source in enumerate(system.sources):
        rule = _ANY_RELAY if source.is_relay else source  # a curriculum may have changed a relay's chances since
        columns = layout.columns(index)
        for move in range(len(moves)):
            impossible[move] |= not _can_lead(rule, before[move, columns], actions[move, index], after[move, columns])
    return impossible.sum() <= max(_JUMPS_PER_ENV * buffer.envs, _JUMPING_SHARE * len(moves))


def _can_lead(source: Source, before: States, action: int, after: States) -> bool:
    try:
        outcomes = source.outcomes(tuple(before.tolist()), int(action))
    except Exception:  # a user's rule may raise anything in a state that cannot occur
        return False
    return tuple(after.tolist()) in [outcome.state for outcome in outcomes]
