"""Compilation with a disk cache that is optional, never stale, and never a reason to fail."""

import contextlib
import inspect
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., object])
DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
"""Debuggers and coverage tools set NUMBA_DISABLE_JIT. Kernels then run as plain Python."""


def compiled(function: Function) -> Function:
    """`numba.njit`, cached between runs wherever something is writable."""
    options: Any = {"nogil": True, "no_cfunc_wrapper": True}
    kernel: Any = numba.njit(**options)(function)
    if not DISABLED:
        with contextlib.suppress(RuntimeError):  # no writable cache folder
            kernel._cache = _Cache(function)
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """A step of other kernels, compiled into each of them. Python cannot call it, and it cannot make an array.

    That spares it the counting of references to its arguments, which would cost more than its work.
    """
    options: Any = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(error_model="numpy", **options)(function))


class _Cache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        """numba only watches a kernel's own file, so the key also covers what the kernel takes from elsewhere."""
        return *super()._index_key(sig, codegen), zlib.crc32(b"".join(_ingredients(self._py_func, set())))


def _ingredients(value: Any, seen: set[int]) -> Iterator[bytes]:
    """The constants that `value` is compiled from, and the source of our functions and classes among them."""
    value = getattr(value, "py_func", value)
    value = inspect.unwrap(value) if callable(value) else value
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        yield value.tobytes()
    elif not (callable(value) or inspect.ismodule(value)):
        yield repr(value).encode()
    elif (module := inspect.getmodule(value)) and module.__name__.startswith("aoi_"):
        yield Path(inspect.getfile(module)).read_bytes()
        for name in _names(value.__code__) if inspect.isfunction(value) else ():
            if name in value.__globals__:
                yield from _ingredients(value.__globals__[name], seen)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
