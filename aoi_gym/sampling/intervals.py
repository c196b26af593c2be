"""95% intervals for the mean of a correlated series, from the means of a few long batches."""

import math

import numpy as np
from numpy.typing import ArrayLike

from aoi_gym.model import Flags, Floats

BATCHES = 32  # few and long, so that their means are nearly independent
_BLOCKS_PER_BATCH = 8  # so that batches of whole blocks differ in length by a quarter at most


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

    Copies are independent, so each is a batch. Where they are too few, each is also cut along time. The values are
    summed in a fixed number of *blocks*, and whenever those are full, neighbouring blocks are joined.

    Args:
        copies: The number of series.
        length: That of the series, if it is known. The batches are then equal, to within one value.
    """

    _has_equal_batches = False

    def __init__(self, copies: int, length: int | None = None) -> None:
        self._cuts = math.ceil(BATCHES / copies)  # batches in each copy
        blocks = 2 if self._cuts == 1 else _BLOCKS_PER_BATCH * self._cuts
        self._sums = np.zeros((blocks, copies))
        self._skipped = np.zeros((blocks, copies))
        self._has_equal_batches = length is not None
        self._block_length = 1 if length is None else max(length / self._cuts, 1)
        self._length = 0

    def add(self, values: Floats, skipped: Flags | None = None) -> None:
        """The next values, as (slots, copies). `skipped` marks those that count for nothing, which must be 0."""
        while self._length + len(values) > self._block_length * len(self._sums):
            self._join_blocks()
        done = 0
        while done < len(values):
            block = self._blocks_for(self._length + done + 1) - 1
            block_end = math.floor((block + 1) * self._block_length) - self._length
            self._sums[block] += values[done:block_end].sum(axis=0)
            if skipped is not None:
                self._skipped[block] += skipped[done:block_end].sum(axis=0)
            done = block_end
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

    def batches(self) -> tuple[Floats, Floats]:
        """Each batch's sum and its number of values, in the order of time, as (cuts, copies)."""
        blocks = self._blocks_for(self._length)
        edges = np.minimum(np.floor(self._block_length * np.arange(blocks + 1)), self._length)
        counts = np.diff(edges)[:, None] - self._skipped[:blocks]
        first_blocks = np.unique(np.arange(self._cuts) * blocks // self._cuts)
        return np.add.reduceat(self._sums[:blocks], first_blocks), np.add.reduceat(counts, first_blocks)

    def estimate(self) -> tuple[float, float]:
        """The mean and its interval's half-width."""
        if not self.count:
            return math.nan, math.inf
        mean = self.total / self.count
        sums, counts = self.batches()
        if self._has_equal_batches:
            return mean, student_interval((sums / counts).ravel())
        # Batches differ a little in length, so the spread is that of their sums about the mean's share.
        excess = (sums - mean * counts).ravel()
        return mean, student_interval(excess * len(excess) / self.count)

    def _blocks_for(self, length: int) -> int:
        return math.ceil(length / self._block_length)

    def _join_blocks(self) -> None:
        self._block_length *= 2
        half = len(self._sums) // 2
        for blocks in (self._sums, self._skipped):
            blocks[:half] = blocks[0::2] + blocks[1::2]
            blocks[half:] = 0
