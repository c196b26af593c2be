"""Keeps a normaliser's statistics as they are while `measure` plays in its environment.

Each normaliser is handed a copy of its statistics that learns nothing, and gets its own back afterwards. Their switches
would not do: of a sub-environment in another process, only the outermost `update_running_mean` can be reached.
"""

import copy
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from gymnasium.vector import VectorEnv

from aoi_gym.support.wrapping import has_workers, layers_of, sub_environments_of

_OF_OBSERVATIONS = "obs_rms"
_STATISTICS = (_OF_OBSERVATIONS, "return_rms", "ret_rms")  # their names in Gymnasium's wrappers and in VecNormalize


@contextmanager
def normalisers_frozen(env: object) -> Iterator[None]:
    with ExitStack() as afterwards:
        for name in _STATISTICS:
            for statistics, replace in _find(env, name):
                afterwards.callback(replace, statistics)
                replace(_frozen(statistics, name))
        yield


def _find(env: object, name: str) -> Iterator[tuple[object, Callable[[object], None]]]:
    """All statistics of that name, each with a function that replaces them."""
    for each in (env, *sub_environments_of(env)):
        for layer in layers_of(each):
            if name in vars(layer):
                yield vars(layer)[name], partial(setattr, layer, name)
    if has_workers(env):
        vector: Any = layers_of(env)[-1]
        call = vector.call if isinstance(vector, VectorEnv) else vector.env_method  # type: ignore[attr-defined]
        if all(call("has_wrapper_attr", name)):
            yield list(call("get_wrapper_attr", name)), partial(_replace_in_workers, vector, name)


def _replace_in_workers(vector: Any, name: str, statistics: Any) -> None:
    if isinstance(vector, VectorEnv):
        vector.set_attr(name, statistics)  # type: ignore[attr-defined]
    else:
        for worker, own in enumerate(statistics):
            vector.env_method("set_wrapper_attr", name, own, indices=worker)


def _frozen(statistics: Any, name: str) -> object:
    """They are a list with one for each worker, a dict with one for each key of an observation, or just one."""
    if isinstance(statistics, list):
        return [_frozen(each, name) for each in statistics]
    if isinstance(statistics, dict):
        return {key: _frozen(each, name) for key, each in statistics.items()}
    if not hasattr(statistics, "update"):
        return statistics
    if name == _OF_OBSERVATIONS and getattr(statistics, "count", 1) < 1:
        warnings.warn(
            "a normaliser of the observations has seen none yet, and measure does not train it; "
            "pass the environment that the agent was trained in, or load its statistics",
            stacklevel=1,
        )
    frozen = copy.copy(statistics)
    frozen.update = _learn_nothing
    return frozen


def _learn_nothing(batch: object) -> None:
    """A function with a name, so that it can be sent to a worker."""
