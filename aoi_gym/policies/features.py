"""Two encodings of a relay's ages: bounded features for neural nets, and one index for tables."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model import AGES_PER_SOURCE
from aoi_gym.support import compiled

FEATURE_COUNT = 16
FLAG_COUNT = 3
"""The last features are 0 or 1."""

_SCALES = (2.0, 12.0, 72.0)  # slots: a factor of 6 apart, so that any span up to a few hundred is near one of them


def age_features(ages: ArrayLike) -> NDArray[np.float32]:
    """A relay's ages as 16 features in [-1, 1], which suit a neural net at any age.

    With r clipped to d, the first twelve are the spans s, r − s, d − r and d − s, each as (x − c)/(x + c) for the
    scales c = 2, 12 and 72. Then come the ratio (r − s)/(d − s), and whether each of s, r − s and d − r is zero.

    Args:
        ages: (s, r, d), or a batch of shape (..., 3).

    Returns:
        An array of shape (..., 16).

    Raises:
        ValueError: The last axis does not hold three ages.

    >>> age_features([0, 2, 2])[-3:].tolist()
    [1.0, 0.0, 1.0]
    """
    ages = _three_ages(np.asarray(ages, dtype=np.float64))
    rows = np.ascontiguousarray(ages.reshape(-1, AGES_PER_SOURCE))
    return _features(rows).reshape(*ages.shape[:-1], FEATURE_COUNT)


def age_index(ages: ArrayLike, cap: int) -> NDArray[np.int64]:
    """A relay's ages as one number below (cap + 1)³, for the row of a table.

    Args:
        ages: (s, r, d), or a batch of shape (..., 3).
        cap: Each age is clipped here.

    Returns:
        An index for each set of ages.

    Raises:
        ValueError: The last axis does not hold three ages.

    >>> int(age_index([1, 2, 30], cap=9))
    129
    """
    capped = _three_ages(np.minimum(ages, cap).astype(np.int64))
    s, r, d = capped[..., 0], capped[..., 1], capped[..., 2]
    return (s * (cap + 1) + r) * (cap + 1) + d


def ages_at(index: ArrayLike, cap: int) -> NDArray[np.int64]:
    """Undoes `age_index`."""
    side = cap + 1
    return np.asarray(index, np.int64)[..., None] // (side * side, side, 1) % side


def cap_of_index(values: int) -> int | None:
    """The cap at which `age_index` has so many values, if there is one."""
    side = round(values ** (1 / AGES_PER_SOURCE))
    return side - 1 if values > 0 and side**AGES_PER_SOURCE == values else None


def _three_ages(ages: np.ndarray) -> np.ndarray:
    if ages.shape[-1:] != (AGES_PER_SOURCE,):
        raise ValueError(f"expected the ages (s, r, d), or a batch of shape (..., 3), got shape {ages.shape}")
    return ages


@compiled
def _features(ages: NDArray[np.float64]) -> NDArray[np.float32]:
    features = np.empty((len(ages), FEATURE_COUNT), np.float32)
    for row in range(len(ages)):
        s = ages[row, 0]
        d = ages[row, 2]
        r = min(ages[row, 1], d)
        column = 0
        for span in (s, r - s, d - r, d - s):
            for scale in _SCALES:
                features[row, column] = (span - scale) / (span + scale)
                column += 1
        features[row, column] = 2 * (r - s) / max(d - s, 1.0) - 1
        features[row, column + 1] = s == 0
        features[row, column + 2] = r == s
        features[row, column + 3] = d == r
    return features
