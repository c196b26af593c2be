"""NumPy's default generator, PCG64, in a form that numba can inline.

The stream is that of `Generator.random`, to the bit. Inlining spares a call for each number,
and drawing is the larger part of a simulated slot. A step is x → a·x + c, so three steps are x → a³·x + (a² + a + 1)·c,
and three positions can leapfrog without waiting for each other.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from aoi_gym.support import inlined

Wide = tuple[Any, Any]
"""128 bits, as their high and low half."""
STEPS = 2**53
"""`number_at` gives a uniform number times this."""
_A = 0x2360ED051FC65DA44385DF649FCCF645
MULTIPLIER, MULTIPLIER_CUBED = ((np.uint64(a >> 64), np.uint64(a % 2**64)) for a in (_A, _A**3 % 2**128))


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
def step(position: Wide, multiplier: Wide, increment: Wide) -> Wide:
    """position × multiplier + increment, modulo 2¹²⁸."""
    high, low = position
    carried, next_low = _multiply_add(low, multiplier[1], increment[1])
    return high * multiplier[1] + (low * multiplier[0] + increment[0] + carried), next_low


@inlined
def number_at(position: Wide) -> Any:
    high, low = position
    mixed, turn = high ^ low, high >> np.uint64(58)
    bits = (mixed >> turn) | (mixed << (-turn & np.uint64(63)))
    return np.int64(bits >> np.uint64(11))
