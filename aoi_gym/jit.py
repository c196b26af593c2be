"""Compilation with a disk cache that is optional and never stale."""

import marshal
import zlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba

from aoi_gym import dynamics

Function = TypeVar("Function", bound=Callable[..., object])

# numba only watches a kernel's own file. With this in the cache's file names, a new rule means a new cache.
_RULE_VERSION = zlib.crc32(marshal.dumps((dynamics.advance.__code__.co_code, dynamics.advance.__code__.co_consts), 2))

advance = numba.njit(inline="always")(dynamics.advance)


def compiled(function: Function) -> Function:
    """`numba.njit`, cached between runs wherever something is writable."""
    function.__qualname__ += f"_{_RULE_VERSION:08x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(nogil=True)(function))
