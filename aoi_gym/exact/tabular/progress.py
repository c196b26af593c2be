"""Shows a long search to someone who is waiting for it."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from aoi_gym.exact.tabular.limits import Progress

_QUIET_SECONDS = 2.0  # a shorter task needs no display
_SECONDS_BETWEEN_UPDATES = 0.25


@contextmanager
def displayed(task: str, progress: Progress | None) -> Iterator[Progress | None]:
    """The caller's own display, or else one line of standard error on a terminal or in a notebook."""
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function of (done, total), or None, got {progress!r:.80}")
    if progress or not _is_watched():
        yield progress
        return
    line = _Line(task)
    try:
        yield line.update
    finally:
        line.erase()


def _is_watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class _Line:
    """It counts the states and gives no percentage, as nobody knows beforehand how many are needed."""

    def __init__(self, task: str) -> None:
        self._task = task
        self._began = time.monotonic()
        self._due = self._began + _QUIET_SECONDS
        self._text = ""

    def update(self, done: int, total: int) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + _SECONDS_BETWEEN_UPDATES
            self._text = f"{self._task}: {done:,} states, {now - self._began:.0f} s"
            print(f"\r{self._text}", end="", file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._text:
            print(f"\r{' ' * len(self._text)}\r", end="", file=sys.stderr, flush=True)
