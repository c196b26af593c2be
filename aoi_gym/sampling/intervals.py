"""95% intervals for the mean of a correlated series, from the means of a few long batches."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

BATCHES = 32  # few and long, so that their means are nearly independent


def student_interval(values: ArrayLike) -> float:
    """The half-width of the 95% interval for the mean of independent values; infinite for fewer than two."""
    from scipy.special import stdtrit

    values = np.asarray(values, np.float64)
    if len(values) < 2:
        return math.inf
    spread = np.std(values - values[0], ddof=1)  # shifted, so that equal values give exactly 0
    return float(stdtrit(len(values) - 1, 0.975) * spread / math.sqrt(len(values)))


class BatchMeans:
    """The mean of parallel series of unknown length, in constant memory.

    Copies are independent, so each is a batch. Where they are too few, each is also cut along time.
    """

    def __init__(self, copies: int) -> None:
        self._cuts = -(-BATCHES // copies)
        self._sums = np.zeros((2 if self._cuts == 1 else 8 * self._cuts, copies))
        self._skipped = np.zeros_like(self._sums)
        self._block_length, self._length = 1, 0

    def add(self, values: NDArray[np.float64], skipped: NDArray[np.bool_] | None = None) -> None:
        """The next values, as (slots, copies). `skipped` marks those that count for nothing, which must be 0."""
        while self._length + len(values) > self._block_length * len(self._sums):
            self._block_length *= 2
            for blocks in (self._sums, self._skipped):
                blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :] = blocks[::2] + blocks[1::2], 0
        done = 0
        while done < len(values):
            block, used = divmod(self._length + done, self._block_length)
            part = slice(done, min(done + self._block_length - used, len(values)))
            self._sums[block] += values[part].sum(axis=0) if len(values) > 1 else values[0]
            if skipped is not None:
                self._skipped[block] += skipped[part].sum(axis=0)
            done = part.stop
        self._length += len(values)

    @property
    def count(self) -> int:
        return self._length * self._sums.shape[1] - int(self._skipped.sum())

    @property
    def total(self) -> float:
        return float(self._sums.sum())

    @property
    def batch_length(self) -> float:
        return self._length / self._cuts

    def estimate(self) -> tuple[float, float]:
        """The mean and its interval's half-width."""
        if not self.count:
            return math.nan, math.inf
        mean, blocks = self.total / self.count, -(-self._length // self._block_length)
        lengths = np.minimum(self._length - self._block_length * np.arange(blocks), self._block_length)
        counts = lengths[:, None] - self._skipped[:blocks]
        starts = np.unique(np.arange(self._cuts) * blocks // self._cuts)
        # Batches differ a little in length, so the spread is that of their sums about the mean's share.
        excess = np.add.reduceat(self._sums[:blocks] - mean * counts, starts).ravel()
        return mean, student_interval(excess * len(excess) / self.count)
