"""Numbers states in the order in which they are met, with a hash table that compiled code can search."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model.layout import Indices, States
from aoi_gym.support import compiled, inlined

Buckets = NDArray[np.int32]

ABSENT = -1
_BUCKETS_PER_STATE = 4  # so that a search seldom meets another state first


class StateIndex:
    """A growing set of states, each with a number.

    Attributes:
        rows: The states by number, followed by spare rows.
        buckets: The hash table. A bucket holds a state's number, or `ABSENT`.
    """

    def __init__(self, width: int) -> None:
        self.rows = np.empty((0, width), np.int64)
        self.buckets = np.full(1, ABSENT, np.int32)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def states(self) -> States:
        return self.rows[: self._count]

    def find(self, states: States) -> Indices:
        """Each state's number, or `ABSENT`."""
        return self._number(states, may_add=False)

    def add(self, states: States) -> Indices:
        """Each state's number. A new state gets the next one."""
        most = self._count + len(states)
        self.rows = with_room(self.rows, most)
        if _BUCKETS_PER_STATE * most > len(self.buckets):
            self.buckets = np.full(1 << (_BUCKETS_PER_STATE * most).bit_length(), ABSENT, np.int32)
            known = self.states
            self._count = 0
            self._number(known, may_add=True)
        return self._number(states, may_add=True)

    def _number(self, states: States, may_add: bool) -> Indices:
        states = np.require(states, np.int64, ["C", "W"])  # one kind of array, so one compilation
        if states.shape[1:] != self.rows.shape[1:]:
            raise ValueError(f"states must have the shape (n, {self.rows.shape[1]}), got {states.shape}")
        numbers = np.empty(len(states), np.intp)
        self._count = _number_all(self.buckets, self.rows, self._count, states, may_add, numbers)
        return numbers


def with_room(array: NDArray[Any], length: int) -> NDArray[Any]:
    """`array`, padded with zeros if it is shorter than `length`. It at least doubles, so growing takes linear time."""
    if length <= len(array):
        return array
    longer = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    return longer


@inlined
def bucket_of(buckets: Buckets, rows: States, states: States, which: int) -> int:
    """The bucket that holds the number of `states[which]`, or the empty one in which it belongs."""
    # A polynomial in the fields, spread by Knuth's multiplier 2**32 / φ. The masks keep each product below 2**63.
    code = 0
    for column in range(states.shape[1]):
        code = (code * 1_000_003 + states[which, column]) & 0x7FFF_FFFF
    bucket = ((code * 2_654_435_761) & 0xFFFF_FFFF) * len(buckets) >> 32
    while buckets[bucket] != ABSENT:
        difference = 0
        for column in range(states.shape[1]):
            difference |= rows[buckets[bucket], column] ^ states[which, column]
        if difference == 0:
            break
        bucket = (bucket + 1) & (len(buckets) - 1)
    return bucket


@compiled
def _number_all(buckets: Buckets, rows: States, count: int, states: States, may_add: bool, numbers: Indices) -> int:
    for which in range(len(states)):
        bucket = bucket_of(buckets, rows, states, which)
        if may_add and buckets[bucket] == ABSENT:
            buckets[bucket] = count
            for column in range(states.shape[1]):
                rows[count, column] = states[which, column]
            count += 1
        numbers[which] = buckets[bucket]
    return count
