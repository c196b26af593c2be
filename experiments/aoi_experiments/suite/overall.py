"""One figure for many runs, as Agarwal et al. advise in "Deep RL at the Edge of the Statistical Precipice".

The figure is the *interquartile mean*: the mean of the middle half of all runs' scores. A few lucky or failed runs do
not move it. Its interval is from a *stratified bootstrap*, which draws seeds anew within each task and keeps the tasks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_gym.model import Floats

_TRIMMED = 0.25  # at each end
_RESAMPLES = 10_000


class Overall(NamedTuple):
    score: float
    ci95: tuple[float, float] | None
    """None with a single seed, which shows no spread."""


def overall_of(scores_by_task: Sequence[Sequence[float]]) -> Overall:
    from scipy.stats import bootstrap

    samples = [np.array(scores, float) for scores in scores_by_task]
    score = float(_interquartile_mean(*samples))
    if min(map(len, samples)) < 2:
        return Overall(score, None)
    # Unpaired samples are each resampled on their own, which is the stratification.
    result = bootstrap(samples, _interquartile_mean, n_resamples=_RESAMPLES, method="percentile", random_state=0)
    low, high = result.confidence_interval
    return Overall(score, (float(low), float(high)))


def _interquartile_mean(*samples: Floats, axis: int = -1) -> Floats:
    from scipy.stats import trim_mean

    return trim_mean(np.concatenate(samples, axis=axis), _TRIMMED, axis=axis)
