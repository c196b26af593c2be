"""Adds up the slots that parallel copies play on one system, in constant memory.

An interval needs sums over parts of the run that are nearly independent, its *batches*. Copies are independent, so
they are dealt into as many *lanes* as there should be batches. Where there are too few copies for that, each lane is
also cut along time. The length of the run is not known beforehand, so time is kept in *blocks*, which double in length
when they run out.
"""

import math

import numpy as np
from numpy.typing import NDArray

from aoi_gym.envs.slot_log import Episodes
from aoi_gym.errors import TooLargeError
from aoi_gym.exact import Reference, reference_for
from aoi_gym.gap import warm_up
from aoi_gym.gap.estimate import BATCHES, Gap, Sum, Totals, gap_of
from aoi_gym.model import Flags, Floats, System
from aoi_gym.sampling import Outages, Slots
from aoi_gym.support import compiled

_BLOCKS_PER_BATCH = 8  # so that the batches of a lane differ in length by a quarter at most
EARLY, SETTLED = range(2)
_SLOTS, _REGRET, _COST, _PAID = (int(column) for column in (Sum.SLOTS, Sum.REGRET, Sum.COST, Sum.PAID))
_NOTHING_PAID = np.zeros((0, 0))
_LONG_AGO = 2**62  # in place of the slot's number in its episode

Clocks = NDArray[np.int64]


def reference_or_none(system: System) -> Reference | None:
    """None where a system with a rule of the user's own is too large to solve. Its plain average is still of use."""
    try:
        return reference_for(system)
    except TooLargeError:
        if system.layout.relays_only:
            raise
        return None


class Tally:
    """Without a `reference` there is no gap, but still the plain average.

    Attributes:
        starts: The fresh starts so far, and the length of the warm-up after each.
    """

    def __init__(self, system: System, reference: Reference | None, copies: int) -> None:
        self.system = system
        self.reference = reference
        self.starts = warm_up.no_starts(system)
        self._outages = Outages(system, copies)
        self._prices = system.layout.shares * system.layout.transmit_costs
        self._is_charged = bool(self._prices.any())

        lanes = min(copies, BATCHES)
        self._cuts = math.ceil(BATCHES / lanes)
        self._sums = np.zeros((_BLOCKS_PER_BATCH * self._cuts, lanes, 2, _PAID + 1))
        self._block_length = 1
        self._steps = 0

    def add(self, slots: Slots, elapsed: Clocks | None = None, played: Flags | None = None) -> Floats:
        """Takes in the next slots, and returns their regrets. Those are NaN without a reference.

        Args:
            slots: Of all copies.
            elapsed: Each slot's number in its episode, or 0 where a copy played nothing. None for one settled run.
            played: `elapsed` > 0, or None if that holds everywhere.
        """
        steps, copies = slots.costs.shape
        if elapsed is None:
            elapsed = np.full((steps, copies), _LONG_AGO)
        while self._steps + steps > self._block_length * len(self._sums):
            self._double_blocks()

        regrets = self._regrets(slots, played)
        starts = _add_up(
            self._sums,
            self._steps,
            self._block_length,
            regrets,
            slots.costs,
            self._paid(slots),
            elapsed,
            self.starts.warm_up,
        )
        if starts:
            self.starts = self.starts._replace(episodes=self.starts.episodes + starts)
        self._outages.add(slots, None if played is None else ~played)
        self._steps += steps
        return regrets

    def stalled_for(self) -> int:
        """The longest wait for a delivery that is still going on, if it is beyond all experience."""
        return self._outages.stalled_for()

    def gap(self) -> Gap:
        """Of one long run. With episodes, `estimate.gap_of` must be told their lengths."""
        return gap_of(self.totals(), Episodes())

    def totals(self) -> Totals:
        used = max(math.ceil(self._steps / self._block_length), 1)
        firsts = np.unique(np.arange(self._cuts) * used // self._cuts)
        batches = np.add.reduceat(self._sums[:used], firsts)
        stopped, note = self._outages.verdict(self._steps / self._cuts)
        early = self._completed(batches[:, :, EARLY])
        settled = self._completed(batches[:, :, SETTLED])
        cost_unit = self.reference.cost_unit if self.reference else 1.0
        return Totals(early, settled, self.starts, bool(stopped), note, cost_unit)

    def _completed(self, sums: Floats) -> Floats:
        """A row for each batch, with the derived columns too."""
        table = np.zeros((sums.shape[0] * sums.shape[1], len(Sum)))
        table[:, : _PAID + 1] = sums.reshape(len(table), -1)
        value = self.reference.value if self.reference else math.nan
        table[:, Sum.REFERENCE] = value * table[:, Sum.SLOTS]
        table[:, Sum.PERCENT] = 100 * table[:, Sum.REGRET] / value if value > 0 else math.nan
        if not self.system.layout.relays_only:
            table[:, Sum.PAID] = math.nan
        return table

    def _regrets(self, slots: Slots, played: Flags | None) -> Floats:
        shape = slots.costs.shape
        if self.reference is None:
            return np.full(shape, math.nan)
        layout = self.system.layout
        states = slots.before.reshape(-1, layout.width)
        actions = slots.actions.reshape(-1, *layout.action_shape)
        regrets = self.reference.regret_of(states, actions).reshape(shape)
        return regrets if played is None else np.where(played, regrets, 0.0)

    def _paid(self, slots: Slots) -> Floats:
        if not self._is_charged:
            return _NOTHING_PAID
        return (self.system.layout.sends(slots.actions) @ self._prices).reshape(slots.costs.shape)

    def _double_blocks(self) -> None:
        joined = self._sums[::2] + self._sums[1::2]
        self._sums = np.concatenate([joined, np.zeros_like(joined)])
        self._block_length *= 2


@compiled
def _add_up(
    sums: Floats,
    first_step: int,
    block_length: int,
    regrets: Floats,
    costs: Floats,
    paid: Floats,
    elapsed: Clocks,
    warm_up: int,
) -> int:
    """Adds each slot to `sums[block, lane, early or settled]`. Returns how many were the first of an episode."""
    steps, copies = elapsed.shape
    lanes = sums.shape[1]
    starts = 0
    for step in range(steps):
        block = (first_step + step) // block_length
        lane = 0
        for copy in range(copies):
            if elapsed[step, copy] > 0:
                starts += elapsed[step, copy] == 1
                phase = SETTLED if elapsed[step, copy] > warm_up else EARLY
                sums[block, lane, phase, _SLOTS] += 1
                sums[block, lane, phase, _REGRET] += regrets[step, copy]
                sums[block, lane, phase, _COST] += costs[step, copy]
                if len(paid):
                    sums[block, lane, phase, _PAID] += paid[step, copy]
            lane = lane + 1 if lane + 1 < lanes else 0
    return starts
