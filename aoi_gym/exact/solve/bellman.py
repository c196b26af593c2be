"""The average-cost Bellman equation on a finite region, closed optimistically or pessimistically.

The region holds every empty state (s = d) up to d = `caps.d`, and the others while s ≤ `caps.s` and R has either
nothing new or r ≤ `caps.r`. Given a gain g and values W of the entry states, one sweep over the layers of `layers.py`,
from high d to low, gives all values, and with them new entry values W′. `iteration.py` drives W′ − W to zero.

Leaving the region is priced in one of two ways:

- Optimistic: ages are rounded down. D is given any update past its cap for free, and past `caps.d` the system
  restarts. Lower ages never hurt, so this model's gain is at most the true optimum.
- Pessimistic: the fallback takes over, at the ceiling of its cost. This model's gain is at least the true average
  of its own policy, completed by the fallback.
"""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.solve.fallback import BETWEEN, BROADCASTING, FORWARDING, cost_ceiling, uses_relay
from aoi_gym.exact.solve.iteration import Floats, Gain, settle
from aoi_gym.exact.solve.layers import (
    NOTHING_NEW,
    Parameters,
    as_parameters,
    fill_layer,
    over_arrival,
    round_down_edges,
    worth_of_deliveries,
)
from aoi_gym.exact.solve.truncation import Caps
from aoi_gym.model import RelaySystem
from aoi_gym.support import compiled, inlined

NO_ACTIONS = np.zeros((0, 0, 0), np.int8)


def solve_model(
    system: RelaySystem, caps: Caps, actions: NDArray[np.int8] | None, start: Gain, cycle: float, tolerance: float
) -> Gain:
    """Solves the optimistic model, or, given a table `actions[d, s, r]` to fill, the pessimistic one."""
    ceiling = cost_ceiling(system)
    if not uses_relay(system):  # then no attempt has that phase
        ceiling[FORWARDING] = np.nan
    fixed = as_parameters(system), caps.d, ceiling, NO_ACTIONS if actions is None else actions
    s, a = np.indices(start.entries.shape)
    exists = a >= np.maximum(s, 1)
    return settle(lambda entries, gain: _sweep(entries, gain, *fixed), start, cycle, tolerance, (0, 1), exists)


@compiled
def _sweep(
    entries: Floats, gain: float, parameters: Parameters, cap_d: int, ceiling: Floats, actions: NDArray[np.int8]
) -> Floats:
    """The new entry values. Only two layers are held at a time."""
    pessimistic, delivered = len(actions) > 0, worth_of_deliveries(parameters, entries)
    swept, layer, above = np.zeros(entries.shape), np.zeros(entries.shape), np.zeros(entries.shape)
    for s in range(len(entries)):
        for r in range(entries.shape[1]):
            above[s, r] = _fallback_value(s, r, cap_d + 1, ceiling, entries) if pessimistic else entries[0, 1]
    empty = above[1, NOTHING_NEW]  # h of (d, d, d), where all wait for an update
    for d in range(cap_d, 0, -1):
        empty = d - gain + over_arrival(parameters, above[0, NOTHING_NEW], empty)
        fill_layer(parameters, d, gain, above, delivered, layer, actions)
        if pessimistic:
            _charge_edges(layer, d, ceiling, entries)
        else:
            round_down_edges(layer, d, entries)
        if d < entries.shape[1]:
            for s in range(min(d + 1, len(swept))):
                swept[s, d] = layer[s, NOTHING_NEW] if s < d else empty
        layer, above = above, layer
    return swept


@inlined
def _charge_edges(layer: Floats, d: int, ceiling: Floats, entries: Floats) -> None:
    last_row, last_column = layer.shape[0] - 1, layer.shape[1] - 1
    older = _fallback_value(1, last_column, d, ceiling, entries)
    for s in range(min(last_row, d)):
        layer[s, last_column] = older if s else _fallback_value(0, last_column, d, ceiling, entries)
    for r in range(last_column + 1 if d > last_row else 0):
        layer[last_row, r] = older


@inlined
def _fallback_value(s: int, r: int, d: int, ceiling: Floats, entries: Floats) -> float:
    """The ceiling of the cost until an attempt succeeds, and the worst state that it can then leave."""
    phase = FORWARDING if r == 1 and not np.isnan(ceiling[FORWARDING, 0]) else BROADCASTING if s == 0 else BETWEEN
    after_success = max(entries[0, 1], entries[1, 1], entries[0, 2], entries[1, 2], entries[2, 2])
    return ceiling[phase, 0] * d + ceiling[phase, 1] + after_success
