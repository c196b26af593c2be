"""The signs that a custom source's average cost is infinite, or that a run is too short to tell.

`Climbs` finds an age that has stopped coming down, and asks the rule what the cost would do if that went on.
`CostSeries` looks at the costs alone: whether they rise, drift slowly, or come from a few huge slots.
"""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Flags, Floats, States, System
from aoi_gym.sampling.intervals import BATCHES, BatchMeans
from aoi_gym.sampling.slots import Slots
from aoi_gym.support import compiled

_KEEPS_PACE = 0.99  # of the last rise, as the age doubles. A logarithm's is 1, and that of 1 − 1/age is 1/2
_SETTLED = 1e-3  # a relative change of the cost that no interval of ours would show

_FEWEST_SLOTS = 100
# A cost that wanders slowly, as a busy queue's does, is also skewed. Its interval covers only with long batches.
_LONG_MEMORY = 50  # slots
_MEMORIES_A_BATCH = 20
_RISE = 0.01  # relative. Over the last three quarters of a run of 10^9 slots, even log(age) rises by 4%
_RISE_ERRORS = 4  # standard errors
_MOST_CORRELATION = 0.6  # of neighbouring batch means. Chance gives 32 independent ones ±0.18
_TAIL = 200  # the largest costs, from which the tail's index is known to about a tenth
_TAIL_SHARE = 0.02  # of all slots, at most
_LEAST_TAIL_INDEX = 1.7  # the mean is infinite up to 1, and the variance up to 2


class Trend(Enum):
    """What a source's cost does as a climb goes on."""

    SETTLED = auto()
    UNSETTLED = auto()
    GROWS = auto()


class Climb(NamedTuple):
    source: int
    field: str
    height: int
    was_cut: bool
    """Whether a reset ended it."""
    cost: Trend


class _Heights(NamedTuple):
    """Of each age above its start, as (copies, ages)."""

    last: States
    peak: States
    """Since it last came down."""
    ended: States
    """The highest peak from which it came down."""
    cut: States
    """The highest peak that a reset ended."""


class Climbs:
    """Follows the `ages` of some sources. A *climb* ends when the age has come down to half of its peak.

    A mere drop is not enough, since a queue that grows for ever drops in many slots.
    """

    def __init__(
        self, system: System, sources: NDArray[np.intp], long_waits: Floats, beyond: float, copies: int
    ) -> None:
        layout = system.layout
        owners = np.repeat(np.arange(len(system.sources)), np.diff(layout.first_column))
        self._system = system
        self._columns = np.flatnonzero(layout.is_age & np.isin(owners, sources))
        self._owners = owners[self._columns]
        self._long = long_waits[self._owners]
        self._beyond = beyond
        self._heights = _Heights(*np.zeros((len(_Heights._fields), copies, len(self._columns)), np.int64))
        self._last_states = np.tile(layout.start, (copies, 1))
        self._last_actions = np.zeros((copies, *layout.action_shape), np.int64)

    def add(self, slots: Slots, played: Flags) -> None:
        if not played.any():
            return
        before = np.ascontiguousarray(slots.before)
        after = np.ascontiguousarray(slots.after)
        _follow_heights(before, after, played, self._columns, self._system.layout.start, self._heights)
        copies = np.flatnonzero(played.any(axis=0))
        last_slots = len(played) - 1 - played[::-1, copies].argmax(axis=0)
        self._last_states[copies] = slots.after[last_slots, copies]
        self._last_actions[copies] = slots.actions[last_slots, copies]

    def beyond_experience(self) -> Iterator[Climb]:
        """The highest climb of each source that has one far above what is usual, and above all that ended."""
        heights = self._heights
        unended = np.maximum(heights.peak, heights.cut)
        highest = unended.max(axis=0)
        is_beyond = highest > np.maximum(self._long, self._beyond * heights.ended.max(axis=0))
        for index in np.unique(self._owners[is_beyond]).tolist():
            ages = np.flatnonzero(is_beyond & (self._owners == index))
            age = ages[highest[ages].argmax()]
            copy = unended[:, age].argmax()
            own_column = self._columns[age] - self._system.layout.first_column[index]
            yield Climb(
                source=index,
                field=self._system.sources[index].fields[own_column],
                height=int(highest[age]),
                was_cut=bool(heights.cut[copy, age] > heights.peak[copy, age]),
                cost=self._trend(index, int(copy), self._columns[ages], unended[copy, ages]),
            )

    def _trend(self, index: int, copy: int, columns: NDArray[np.intp], heights: States) -> Trend:
        """Compares the cost of a source's last action at these heights, at twice and at four times them."""
        layout = self._system.layout
        action = int(layout.own_actions(self._last_actions[copy])[0, index])

        def cost_at(times: int) -> float:
            state = self._last_states[copy].copy()
            state[columns] = layout.start[columns] + times * heights
            outcomes = self._system.sources[index].outcomes(tuple(state[layout.columns(index)].tolist()), action)
            return sum(outcome.chance * outcome.cost for outcome in outcomes)

        try:
            now, later, last = map(cost_at, (1, 2, 4))
        except Exception:  # the rule may fail in a state that it was never meant for
            return Trend.UNSETTLED
        if max(abs(later - now), abs(last - now)) <= _SETTLED * abs(now):
            return Trend.SETTLED
        if last - later >= _KEEPS_PACE * (later - now) > 0:
            return Trend.GROWS
        return Trend.UNSETTLED


@compiled
def _follow_heights(
    before: States, after: States, played: Flags, columns: NDArray[np.intp], start: States, heights: _Heights
) -> None:
    last, peak, ended, cut = heights
    for slot in range(before.shape[0]):
        for copy in range(before.shape[1]):
            if not played[slot, copy]:
                continue
            for age, column in enumerate(columns):
                if before[slot, copy, column] - start[column] != last[copy, age]:  # there was a reset
                    cut[copy, age] = max(cut[copy, age], peak[copy, age])
                    peak[copy, age] = 0
                height = after[slot, copy, column] - start[column]
                if 2 * height <= peak[copy, age]:
                    ended[copy, age] = max(ended[copy, age], peak[copy, age])
                    peak[copy, age] = 0
                peak[copy, age] = max(peak[copy, age], height)
                last[copy, age] = height


class _Memory:
    """Roughly the slots over which the cost remembers where it was, as `timescales.memory_of` has it for states."""

    def __init__(self) -> None:
        self._last: Floats | None = None
        self._origin = 0.0  # a cost that was seen, so that a large offset rounds nothing away
        self._sums = np.zeros(4)  # of 1, the cost, its square, and the square of its step

    def add(self, costs: Floats, played: Flags) -> None:
        if self._last is None:
            self._last = costs[:1]
            self._origin = costs[0, 0]
        steps = np.diff(costs, axis=0, prepend=self._last)[played]
        values = costs[played] - self._origin
        self._sums += np.array([len(values), values.sum(), values @ values, steps @ steps])
        self._last = costs[-1:].copy()

    def slots(self) -> float:
        count, total, squares, squared_steps = self._sums
        return 2 * (squares - total**2 / count) / squared_steps if squared_steps else 0.0


class CostSeries:
    """The costs of parallel copies: their mean along time, and the largest of them."""

    def __init__(self, copies: int) -> None:
        self._copies = copies
        self._along_time = BatchMeans(1)
        self._largest = np.empty(0)
        self._summed_size = 0.0
        self._count = 0
        self._memory = _Memory()

    def add(self, costs: Floats, played: Flags) -> None:
        self._memory.add(costs, played)
        playing = played.sum(axis=1)
        sums = np.where(played, costs, 0).sum(axis=1)
        self._along_time.add((sums[playing > 0] / playing[playing > 0])[:, None])
        sizes = np.abs(costs[played])
        self._summed_size += sizes.sum()
        self._count += len(sizes)
        if len(self._largest) == _TAIL:
            sizes = sizes[sizes > self._largest[0]]
        self._largest = np.sort(np.append(self._largest, sizes))[-_TAIL:]

    def doubt(self) -> str | None:
        """Why an interval for the mean cannot be trusted, if so."""
        if self._count < _FEWEST_SLOTS or self._along_time.count < BATCHES:
            return "the run is too short for an interval: use more slots"
        sums, counts = self._along_time.batches()
        means = (sums / counts).ravel()
        if _rises(means):
            return "the cost keeps rising, so its average may be infinite: use more slots to see whether it settles"
        if self._has_heavy_tail():
            return "a few slots carry much of the cost, so its average may be infinite: use more slots"
        drifts = self._copies < BATCHES and _drifts(means)  # with more copies, no batch is a neighbour of another
        if drifts or self._memory.slots() > max(_LONG_MEMORY, self._count / (BATCHES * _MEMORIES_A_BATCH)):
            return "the run is too short for the slow changes in its cost: use more slots"
        return None

    def _has_heavy_tail(self) -> bool:
        """By Hill's estimate of the index α in P(cost > x) ~ x^−α, from the largest costs' excess over the mean."""
        tail = self._largest[-math.ceil(_TAIL_SHARE * self._count) :]
        if tail[-1] - tail[0] <= _SETTLED * tail[-1]:
            return False
        excess = tail - self._summed_size / self._count
        if excess[0] <= 0:
            return True
        return bool(np.log(excess / excess[0]).mean() > 1 / _LEAST_TAIL_INDEX)


def _rises(means: Floats) -> bool:
    """Whether the last three quarters rise one after the other. The first may still feel the start."""
    _, second, third, fourth = (quarter.mean() for quarter in np.array_split(means, 4))
    quarter = len(means) // 4
    error = math.sqrt(np.mean(np.diff(means[quarter:]) ** 2) / quarter)  # of the difference of two quarters
    return second < third < fourth and fourth - second > max(_RISE * abs(fourth), _RISE_ERRORS * error)


def _drifts(means: Floats) -> bool:
    """Whether neighbouring batch means are alike, which an interval takes them not to be."""
    if means.std() <= _SETTLED * abs(means.mean()):
        return False
    correlation = 1 - np.mean(np.diff(means) ** 2) / (2 * means.var(ddof=1))
    return bool(correlation > _MOST_CORRELATION)
