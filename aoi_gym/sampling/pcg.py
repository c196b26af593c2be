"""NumPy's default generator, PCG64, in a form that numba can inline.

The stream is that of `Generator.random`, to the bit. Inlining spares a call for each number,
and drawing is the larger part of a simulated slot.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from aoi_gym.support import inlined

STEPS = 2**53
"""`draw` gives a uniform number times this."""
_MULTIPLIER_HIGH, _MULTIPLIER_LOW = np.uint64(0x2360ED051FC65DA4), np.uint64(0x4385DF649FCCF645)


def _emit_multiply_add(typing_context: Any, factor: Any, other: Any, addend: Any) -> Any:
    """factor × other + addend, as the high and low half of 128 bits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        half = arguments[0].type
        full = type(half)(128)
        a, b, c = (builder.zext(argument, full) for argument in arguments)
        result = builder.add(builder.mul(a, b), c)
        halves = builder.trunc(builder.lshr(result, full(64)), half), builder.trunc(result, half)
        return context.make_tuple(builder, signature.return_type, halves)

    return numba.types.UniTuple(numba.uint64, 2)(numba.uint64, numba.uint64, numba.uint64), generate


_multiply_add: Any = intrinsic(_emit_multiply_add)


@inlined
def draw(high: Any, low: Any, increment_high: Any, increment_low: Any) -> tuple[Any, Any, Any]:
    """The next state's two halves, and its number."""
    carried, next_low = _multiply_add(low, _MULTIPLIER_LOW, increment_low)
    high = high * _MULTIPLIER_LOW + (low * _MULTIPLIER_HIGH + increment_high + carried)
    mixed, turn = high ^ next_low, high >> np.uint64(58)
    bits = (mixed >> turn) | (mixed << (-turn & np.uint64(63)))
    return high, next_low, np.int64(bits >> np.uint64(11))
