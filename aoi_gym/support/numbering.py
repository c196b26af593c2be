"""Numbers states in the order in which compiled code meets them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.support.jit import compiled


@compiled
def number_of(table: NDArray[np.int32], ages: NDArray[Any], counts: NDArray[np.int64], s: int, r: int, d: int) -> int:
    """A state's row in `ages`, which it is given if it is new. `counts[0]` is the number of rows in use.

    `table` is a hash table of row + 1. Its length is a power of two, at most 2**24, above that of `ages`.
    """
    # Sixteen values of d in a row share a cache line, as they tend to be met in turn.
    line = ((s << 42) + ((r if r < d else d - r) << 21) + (d >> 4)) * -7046029254386353131 >> 40
    place = (16 * line + (d & 15)) & (len(table) - 1)
    while table[place]:
        row = table[place] - 1
        if ages[row, 0] == s and ages[row, 1] == r and ages[row, 2] == d:
            return row
        place = (place + 17) & (len(table) - 1)
    row = counts[0]
    ages[row, 0], ages[row, 1], ages[row, 2] = s, r, d
    table[place] = counts[0] = row + 1
    return row
