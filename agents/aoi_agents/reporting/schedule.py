"""When the policy is scored during a run.

Nearly all the learning happens early, so the scores are spaced geometrically: each comes at the same multiple of the
last one's step. That ratio is the smallest for which the scores fit into a fixed share of the run's expected time.
That is the thread's processor time, which other programs on the machine do not disturb.
"""

import math
import statistics
import time
from collections.abc import Iterator
from contextlib import contextmanager

_SCORING_SHARE = 0.025  # of the time spent training
_SMALLEST_RATIO = 1.25  # which makes 21 scores from the first hundredth of a run to its end
_RECENT_SCORES = 3  # their median is the time of the next one, so that one slow score does not end the curve
_CLOCK_TICK = 0.01  # seconds; on Windows a quicker score takes no time at all


class Stopwatch:
    """Adds up the time spent inside `running`, and the time in between, the latter also as processor time."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.seconds_stopped = 0.0
        self.cpu_seconds_stopped = 0.0
        self._stopped_at = time.perf_counter()
        self._stopped_at_cpu = time.thread_time()

    @contextmanager
    def running(self) -> Iterator[None]:
        began = time.perf_counter()
        self.seconds_stopped += began - self._stopped_at
        self.cpu_seconds_stopped += time.thread_time() - self._stopped_at_cpu
        yield
        self._stopped_at_cpu = time.thread_time()
        self._stopped_at = time.perf_counter()
        self.seconds += self._stopped_at - began


class ScoreSchedule:
    """For a run from `first_step` to `last_step`. The score at its end is the caller's, and is always made."""

    def __init__(self, first_step: int, last_step: int) -> None:
        self._first_step = first_step
        self._last_step = last_step
        self._scored_at = 0
        self._seconds: list[float] = []

    @property
    def scores_made(self) -> int:
        return len(self._seconds)

    def note_score(self, step: int, seconds: float) -> None:
        self._scored_at = step
        self._seconds.append(seconds)

    def is_due(self, step: int, training_seconds: float) -> bool:
        """`training_seconds` is the time that it took to train up to `step`. The first score is due at once."""
        if not self._seconds:
            return True
        share_done = (step - self._first_step) / (self._last_step - self._first_step)
        seconds_left = _SCORING_SHARE * training_seconds / share_done - sum(self._seconds)
        seconds_each = max(statistics.median(self._seconds[-_RECENT_SCORES:]), _CLOCK_TICK)
        affordable = math.floor(seconds_left / seconds_each)

        growth_left = self._last_step / self._scored_at
        intervals = min(affordable + 1, math.floor(math.log(growth_left, _SMALLEST_RATIO)))
        return intervals > 1 and step >= self._scored_at * growth_left ** (1 / intervals)
