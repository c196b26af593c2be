"""Keeps a part of the callback's work within a share of the run's time."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Allowance:
    def __init__(self, share: float) -> None:
        self._share, self._started, self.seconds = share, time.perf_counter(), 0.0

    @property
    def is_left(self) -> bool:
        return self.seconds <= self._share * (time.perf_counter() - self._started)

    @contextmanager
    def spending(self) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self.seconds += time.perf_counter() - began
