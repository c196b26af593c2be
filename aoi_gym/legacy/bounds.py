"""The result of `lower_bound` and the tables of `PriceIndex`, for old pickles."""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds import Bound, ValueTables
from aoi_gym.exact.bounds.values import RECORD

__all__ = ["Bound", "Worth"]


class Worth:
    """Stands in for `ValueTables`. Its records had the same fields in the same order, three under other names."""

    def __new__(  # type: ignore[misc]
        cls, sources: NDArray[np.void], lines: NDArray[np.float64], cells: NDArray[np.float32]
    ) -> ValueTables:
        return ValueTables(sources.astype(RECORD), lines, cells)
