"""Finds the gain g and the values W that a sweep leaves unchanged.

W holds the worth of each way in which a delivery can leave the system, and W′ = sweep(W, g) is the expected cost, less
g a slot, up to and including the next one. Values are relative, so one of them, the *anchor*, is held at 0; what a
sweep would add to it corrects g instead. The model's optimal gain is always within 2·max|W′ − W| of g, and the
iteration stops when that is small enough.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError

_MAX_SWEEPS, _MEMORY = 600, 12

Floats = NDArray[np.float64]


class Gain(NamedTuple):
    value: float
    entries: Floats


def settle(
    sweep: Callable[[Floats, float], Floats],
    start: Gain,
    cycle: float,
    tolerance: float,
    anchor: Any,
    exists: Any = True,
) -> Gain:
    """The model's gain is within `tolerance`, relatively, of the value returned.

    `cycle` is roughly the slots between deliveries, and `exists` marks the entries in use. The iteration is
    Anderson-accelerated; whenever that stalls, it goes back to the best point and on from there with damped steps.
    """
    point = np.append(start.entries, start.value * cycle)
    points: list[Floats] = []
    steps: list[Floats] = []
    best_slack, best_point, since_best, plain_steps, restarts = np.inf, point, 0, 0, 0
    for _ in range(_MAX_SWEEPS):
        gain, entries = point[-1] / cycle, point[:-1].reshape(start.entries.shape)
        swept = sweep(entries, gain)
        slack = 2 * float(np.abs(swept - entries).max())
        if slack <= tolerance * gain:
            return Gain(float(gain), entries)
        drift = swept[anchor]
        step = np.append(np.where(exists, swept - drift - entries, 0), drift)
        since_best += 1
        if slack < best_slack:
            best_slack, best_point, since_best = slack, point, 0
        if plain_steps:
            point, plain_steps = point + 0.5 * step, plain_steps - 1
            best_slack = np.inf
        elif since_best > _MEMORY:
            restarts += 1
            point, points, steps, plain_steps = best_point, [], [], 8 * restarts
        else:
            points, steps = [*points[-_MEMORY:], point], [*steps[-_MEMORY:], step]
            point = _anderson(np.array(points), np.array(steps))
    raise ConvergenceError(f"the solver did not converge: the gain is only known to ±{slack:.1e}")


def _anderson(points: Floats, steps: Floats) -> Floats:
    changes = np.diff(steps, axis=0)
    scale = np.maximum(np.linalg.norm(changes, axis=1), 1e-300)
    unit = changes / scale[:, None]
    weights = np.linalg.solve(unit @ unit.T + 1e-12 * np.eye(len(unit)), unit @ steps[-1]) / scale
    return points[-1] + steps[-1] - weights @ (np.diff(points, axis=0) + changes)
