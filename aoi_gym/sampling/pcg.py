"""NumPy's default generator, PCG64, in a form that numba can inline.

The stream is that of `Generator.random`, to the bit. Inlining spares a call for each number, and drawing is the larger
part of a simulated slot. A step is x → a·x + c, so three steps are x → a³·x + (a² + a + 1)·c, and three positions can
leapfrog without waiting for each other.
"""

import numpy as np

from aoi_gym.support import inlined
from aoi_gym.support.jit import wide_multiply_add

Wide = tuple[np.uint64, np.uint64]
"""128 bits, as their high and low half."""

STEPS = 2**53
"""`number_at` gives a uniform number times this."""

_A = 0x2360ED051FC65DA44385DF649FCCF645  # PCG64's multiplier


def _wide(number: int) -> Wide:
    high, low = divmod(number % 2**128, 2**64)
    return np.uint64(high), np.uint64(low)


MULTIPLIER = _wide(_A)
MULTIPLIER_CUBED = _wide(_A**3)


@inlined
def step(position: Wide, multiplier: Wide, increment: Wide) -> Wide:
    """position × multiplier + increment, modulo 2¹²⁸."""
    high, low = position
    carried, next_low = wide_multiply_add(low, multiplier[1], increment[1])
    return high * multiplier[1] + (low * multiplier[0] + increment[0] + carried), next_low


@inlined
def number_at(position: Wide) -> np.int64:
    """PCG64's output: the halves are mixed and rotated by the top six bits, and the top 53 bits of that are kept."""
    high, low = position
    mixed = high ^ low
    turn = high >> np.uint64(58)
    bits = (mixed >> turn) | (mixed << (-turn & np.uint64(63)))
    return np.int64(bits >> np.uint64(11))
