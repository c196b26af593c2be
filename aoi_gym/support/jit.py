"""Compilation with numba. All that we take from its private parts is in this module.

The disk cache is optional, never stale, and never a reason to fail: where numba's cache is not what we expect, or
nothing is writable, each process simply compiles for itself.
"""

import contextlib
import functools
import inspect
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., object])

DISABLED = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
"""Debuggers and coverage tools set NUMBA_DISABLE_JIT. Kernels then run as plain Python."""

_inlined: set[Callable[..., object]] = set()


def compiled(function: Function) -> Function:
    """`numba.njit`, cached between runs wherever that is possible."""
    options: dict[str, Any] = {"nogil": True, "no_cfunc_wrapper": True}
    kernel = numba.njit(**options)(function)
    if not DISABLED:
        with contextlib.suppress(Exception):
            kernel._cache = _cache_class()(function)
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """A step of other kernels, compiled into each of them. Called from Python, it runs as plain Python.

    In a kernel it cannot make an array. That spares it the counting of references to its arguments, which would cost
    more than its work.
    """
    if function not in _inlined:
        register_jitable(forceinline=True, error_model="numpy", _nrt=False)(function)
        _inlined.add(function)
    return function


def _emit_multiply_add(typing_context: object, factor: object, other: object, addend: object) -> object:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> object:
        half = arguments[0].type
        full = type(half)(128)
        a, b, c = (builder.zext(argument, full) for argument in arguments)
        result = builder.add(builder.mul(a, b), c)
        high = builder.trunc(builder.lshr(result, full(64)), half)
        return context.make_tuple(builder, signature.return_type, (high, builder.trunc(result, half)))

    return numba.types.UniTuple(numba.uint64, 2)(numba.uint64, numba.uint64, numba.uint64), generate


wide_multiply_add: Any = intrinsic(_emit_multiply_add)
"""factor × other + addend for three uint64, as the high and low half of 128 bits. Only kernels can call it."""


@functools.cache
def _cache_class() -> type:
    """numba's disk cache, mended. Raises if numba no longer has the parts that the mends rest on."""
    from numba.core.caching import FunctionCache

    for method, arguments in {
        "load_overload": ["self", "sig", "target_context"],
        "save_overload": ["self", "sig", "data"],
        "_index_key": ["self", "sig", "codegen"],
    }.items():
        if list(inspect.signature(getattr(FunctionCache, method)).parameters) != arguments:
            raise TypeError(f"numba's FunctionCache.{method} has changed")

    class Cache(FunctionCache):
        def __init__(self, function: Callable[..., object]) -> None:
            super().__init__(function)
            self._function = function

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            try:
                return super().load_overload(sig, target_context)
            except Exception:  # a damaged pickle can raise anything
                with contextlib.suppress(Exception):
                    self.flush()
                return None

        def save_overload(self, sig: Any, data: Any) -> None:
            with contextlib.suppress(Exception):  # a full disk, or a damaged index that could not be replaced
                super().save_overload(sig, data)

        def _index_key(self, sig: Any, codegen: Any) -> Any:
            """numba only watches a kernel's own file, so the key also covers what the kernel takes from elsewhere."""
            checksum = zlib.crc32(b"".join(_ingredients(self._function, set())))
            return *super()._index_key(sig, codegen), checksum

    return Cache


def _ingredients(value: object, seen: set[int]) -> Iterator[bytes]:
    """The constants that `value` is compiled from, and the source of our functions and classes among them."""
    value = getattr(value, "py_func", value)
    if callable(value):
        value = inspect.unwrap(value)
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        yield value.tobytes()
    elif not (callable(value) or inspect.ismodule(value)):
        yield repr(value).encode()
    elif (module := inspect.getmodule(value)) and module.__name__.startswith("aoi_"):
        yield Path(inspect.getfile(module)).read_bytes()
        for used in _used_by(value):
            yield from _ingredients(used, seen)


def _used_by(function: object) -> Iterator[object]:
    """The globals and the enclosed values that a function refers to."""
    if not inspect.isfunction(function):
        return
    for name in _names(function.__code__):
        if name in function.__globals__:
            yield function.__globals__[name]
    for cell in function.__closure__ or ():
        yield cell.cell_contents


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
