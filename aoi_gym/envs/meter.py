"""Counts the slots that all our environments in this process play, whoever made them.

The suite gives a training function one environment and a budget of slots, and the function may make copies or vector
environments of its own. Only the environments themselves can tell how much was played, so each reports here.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from aoi_gym.model import System

_FIRST_WINDOW = 1000  # slots in the first point of the curve
_WINDOW_SHARE = 0.3  # of the slots so far, which gives nine points for each factor of ten


class Point(NamedTuple):
    """Of a learning curve: the mean cost of the slots since the last point, and the slots played by then."""

    slots: int
    average_cost: float


class Meter:
    """Counts all slots, and follows the cost of those that are played on `system`."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.slots = 0
        self._points: list[Point] = []
        self._window = _FIRST_WINDOW
        self._window_slots = 0
        self._window_cost = 0.0

    def add(self, system: System | None, slots: int, cost: float) -> None:
        """`cost` is that of all these slots together. `system` is None for copies that differ."""
        self.slots += slots
        if system is self.system or system == self.system:
            self._window_slots += slots
            self._window_cost += cost
            if self._window_slots >= self._window:
                self._end_window()

    def curve(self) -> list[Point]:
        if self._window_slots >= _FIRST_WINDOW:
            self._end_window()
        return self._points

    def _end_window(self) -> None:
        self._points.append(Point(self.slots, self._window_cost / self._window_slots))
        self._window = max(_FIRST_WINDOW, int(_WINDOW_SHARE * self.slots))
        self._window_slots = 0
        self._window_cost = 0.0


RUNNING_METERS: list[Meter] = []
"""The meters that the environments report to. It is usually empty."""


@contextmanager
def metering(system: System) -> Iterator[Meter]:
    meter = Meter(system)
    RUNNING_METERS.append(meter)
    try:
        yield meter
    finally:
        RUNNING_METERS.remove(meter)
