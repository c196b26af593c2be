"""Compilation with a disk cache that is optional and never stale."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

from aoi_gym import dynamics

Function = TypeVar("Function", bound=Callable[..., object])

# numba only watches a kernel's own file. These hold what kernels take from elsewhere, so their checksum goes
# into the names of the cached files.
_SHARED = ("dynamics.py", "numbering.py", "pcg.py", "exact/outcomes.py", "exact/fallback.py")
_CHECKSUM = zlib.crc32(b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED))

advance = numba.njit(inline="always")(dynamics.advance)


def compiled(function: Function) -> Function:
    """`numba.njit`, cached between runs wherever something is writable."""
    function.__qualname__ += f"_{_CHECKSUM:08x}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:  # no writable cache folder
        return cast(Function, numba.njit(nogil=True)(function))
