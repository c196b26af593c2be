"""Two encodings of the ages: bounded features for networks, and one index for tables."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.support import compiled

FEATURE_COUNT = 16


def age_features(ages: ArrayLike) -> NDArray[np.float32]:
    """Ages of shape (..., 3) as 16 features in [-1, 1].

    With r clipped to d, they are s, r − s, d − r and d − s, each squashed at the scales 2, 12 and 72;
    the ratio (r − s)/(d − s); and whether each of s, r − s and d − r is zero.
    """
    ages = np.asarray(ages, dtype=np.float64)
    return _features(np.ascontiguousarray(ages.reshape(-1, 3))).reshape(*ages.shape[:-1], FEATURE_COUNT)


def age_index(ages: ArrayLike, cap: int) -> NDArray[np.int64]:
    """Ages of shape (..., 3), each capped at `cap`, as one index below (cap + 1)³."""
    capped = np.minimum(ages, cap).astype(np.int64)
    return (capped[..., 0] * (cap + 1) + capped[..., 1]) * (cap + 1) + capped[..., 2]


@compiled
def _features(ages: NDArray[np.float64]) -> NDArray[np.float32]:
    out = np.empty((len(ages), FEATURE_COUNT), np.float32)
    for i in range(len(ages)):
        s, d = ages[i, 0], ages[i, 2]
        r = min(ages[i, 1], d)
        for j, span in enumerate((s, r - s, d - r, d - s)):
            for k, scale in enumerate((2.0, 12.0, 72.0)):
                out[i, 3 * j + k] = (span - scale) / (span + scale)
        out[i, 12] = 2 * (r - s) / max(d - s, 1.0) - 1
        out[i, 13] = s == 0
        out[i, 14] = r == s
        out[i, 15] = d == r
    return out
