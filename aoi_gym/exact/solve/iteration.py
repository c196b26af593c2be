"""Relative value iteration from one delivery to the next, with Anderson acceleration.

The unknowns are the gain g, which is the average cost, and the relative values W of the *entry states*, those in which
a delivery can leave the system. A sweep gives W′ = sweep(W, g): the expected cost until the next delivery, less g a
slot, plus W of where that delivery leads. The Bellman equation holds when W′ = W.

Only differences of values matter, so one entry, the *anchor*, is held at 0. What a sweep would add to the anchor shows
that g is off, and corrects g instead. The model's optimal gain is always within 2·max|W′ − W| of g, and the iteration
stops when that is small enough.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import ConvergenceError
from aoi_gym.model import Flags, Floats

_MAX_SWEEPS = 600  # a few dozen are usual
_MEMORY = 12  # the earlier steps that the acceleration combines; as many without progress count as a stall
_DAMPING = 0.5  # any share below 1 lets a periodic chain settle
_DAMPED_STEPS = 8  # after the first stall; twice as many after the second, and so on
_RIDGE = 1e-12  # keeps the least-squares problem solvable when two steps point the same way
_TINY = 1e-300  # in place of a division by zero


class Gain(NamedTuple):
    """An average cost, and the relative values of the entry states that go with it."""

    value: float
    entries: Floats


def settle(
    sweep: Callable[[Floats, float], Floats],
    start: Gain,
    cycle: float,
    tolerance: float,
    anchor: int | tuple[int, ...],
    exists: Flags | bool = True,
) -> Gain:
    """Finds the gain and the entry values that `sweep` leaves unchanged.

    Args:
        sweep: From entry values and a gain to new entry values.
        start: The first guess.
        cycle: Roughly the slots between deliveries.
        tolerance: The model's optimal gain is within this share of the gain returned.
        anchor: The index of the entry that stays as it is.
        exists: Which entries stand for a state.

    Raises:
        ConvergenceError: The sweeps ran out.
    """
    # All unknowns in one vector. The gain goes last, as the cost of a cycle, so that it has the scale of the values.
    point = np.append(start.entries, start.value * cycle)
    accelerator = _Accelerator(point)
    for _ in range(_MAX_SWEEPS):
        entries = point[:-1].reshape(start.entries.shape)
        gain = point[-1] / cycle
        swept = sweep(entries, gain)
        error = 2 * float(np.abs(swept - entries).max())
        if error <= tolerance * gain:
            return Gain(float(gain), entries)
        drift = swept[anchor]
        step = np.append(np.where(exists, swept - drift - entries, 0), drift)
        point = accelerator.next_point(point, step, error)
    raise ConvergenceError(f"the solver did not converge: the gain is only known to ±{error:.1e}")


class _Accelerator:
    """Chooses the next point from the last few.

    The acceleration takes the sweep for linear, which it is only while the best actions stay the same, so it can stall.
    It then goes back to the best point so far, and on from there with some plain, damped steps.
    """

    def __init__(self, start: Floats) -> None:
        self._points: list[Floats] = []
        self._steps: list[Floats] = []
        self._best_point = start
        self._best_error = np.inf
        self._since_best = 0
        self._stalls = 0
        self._damped_steps_left = 0

    def next_point(self, point: Floats, step: Floats, error: float) -> Floats:
        """Where to go from `point`, given the step that plain iteration would take from it."""
        self._since_best += 1
        if error < self._best_error:
            self._best_point = point
            self._best_error = error
            self._since_best = 0

        if self._damped_steps_left:
            self._damped_steps_left -= 1
            self._best_error = np.inf  # so that the next stall does not undo these steps
            return point + _DAMPING * step

        if self._since_best > _MEMORY:
            self._stalls += 1
            self._damped_steps_left = _DAMPED_STEPS * self._stalls
            self._points = []
            self._steps = []
            return self._best_point

        self._points = [*self._points[-_MEMORY:], point]
        self._steps = [*self._steps[-_MEMORY:], step]
        return _anderson(np.array(self._points), np.array(self._steps))


def _anderson(points: Floats, steps: Floats) -> Floats:
    """Takes the combination of the points whose combined step is shortest, by least squares, and steps on from it."""
    point_changes = np.diff(points, axis=0)
    step_changes = np.diff(steps, axis=0)
    lengths = np.maximum(np.linalg.norm(step_changes, axis=1), _TINY)
    directions = step_changes / lengths[:, None]
    normal_matrix = directions @ directions.T + _RIDGE * np.eye(len(directions))
    weights = np.linalg.solve(normal_matrix, directions @ steps[-1]) / lengths
    return points[-1] + steps[-1] - weights @ (point_changes + step_changes)
