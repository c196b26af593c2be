"""Lets a user's states travel between processes, as `info["state"]` does in a vector of subprocesses.

Those send it with plain pickle, which stores a class by its name. A worker has no class of that name if the state was
defined in a notebook, in the main script or inside a function. Such a state then takes its class along.
"""

import copyreg
import pickle
from functools import lru_cache
from typing import Any

import cloudpickle


def make_picklable(state_type: type) -> None:
    if state_type in copyreg.dispatch_table or _is_found_by_name(state_type):
        return
    try:
        pickled_type = cloudpickle.dumps(state_type)
    except (pickle.PicklingError, TypeError):  # it holds an open file or the like, and still works in this process
        return
    copyreg.pickle(state_type, lambda state: (_unpickled_state, (pickled_type, tuple(state))))  # type: ignore[arg-type]


def _is_found_by_name(state_type: type) -> bool:
    try:
        pickle.dumps(state_type)
    except (pickle.PicklingError, AttributeError):
        return False
    return True


def _unpickled_state(pickled_type: bytes, values: tuple[int, ...]) -> object:
    return _unpickled_type(pickled_type)._make(values)


@lru_cache(maxsize=16)
def _unpickled_type(pickled_type: bytes) -> Any:
    """In the process that the class came from, cloudpickle gives back that very class."""
    return pickle.loads(pickled_type)
