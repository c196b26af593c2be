"""Gauss-Seidel sweeps, for chains whose ages climb for many slots and then drop.

A plain sweep carries values one slot further. Where a cycle of T slots is nearly regular, as for a source that waits
for a high price, they need about T³ of them to level out. But a table lists its states by their distance from the
start, so ageing leads to later rows. A sweep that works in place along that order crosses a whole cycle at once, and a
few dozen are enough.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aoi_gym.model import Floats
from aoi_gym.support import compiled

_DAMPING = 0.9  # of a whole sweep, since cycles too can alternate
_ACCURACY = 1e-3  # relative to the spread of the costs. A caller that needs more corrects the result again
_MOST_SWEEPS = 300  # a chain that needs more has several closed classes, or no such order


def relative_values(chain: sparse.csr_array, costs: Floats) -> Floats | None:
    """Roughly the h with h = costs − g + chain·h and h[0] = 0, where g is the average. None if they do not settle.

    The sweeps add up the expected cost and the expected slots of ever more cycles. g is the ratio of their growth.
    """
    allowed = _ACCURACY * np.ptp(costs)
    total_costs = np.zeros(len(costs))
    total_slots = np.zeros(len(costs))
    ones = np.ones(len(costs))
    for _ in range(_MOST_SWEEPS):
        more_costs = _swept_backwards(chain.indptr, chain.indices, chain.data, costs, total_costs) - total_costs
        more_slots = _swept_backwards(chain.indptr, chain.indices, chain.data, ones, total_slots) - total_slots
        total_costs += _DAMPING * more_costs
        total_slots += _DAMPING * more_slots
        average = more_costs[0] / more_slots[0]
        if np.abs(more_costs - average * more_slots).max() <= allowed:
            h = total_costs - average * total_slots
            return h - h[0]
    return None


def swept_shares(inflow: sparse.csr_array, shares: Floats) -> Floats:
    """Shares of the slots, one cycle later. `inflow` is the transposed chain. Stationary shares stay as they are."""
    return _swept_forwards(inflow.indptr, inflow.indices, inflow.data, shares)


@compiled
def _swept_backwards(
    starts: NDArray[np.int32], columns: NDArray[np.int32], chances: Floats, costs: Floats, values: Floats
) -> Floats:
    swept = values.copy()
    for row in range(len(swept) - 1, -1, -1):
        total = costs[row]
        for k in range(starts[row], starts[row + 1]):
            total += chances[k] * swept[columns[k]]
        swept[row] = total
    return swept


@compiled
def _swept_forwards(starts: NDArray[np.int32], columns: NDArray[np.int32], chances: Floats, shares: Floats) -> Floats:
    swept = shares.copy()
    for row in range(len(swept)):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += chances[k] * swept[columns[k]]
        swept[row] = total
    return swept
