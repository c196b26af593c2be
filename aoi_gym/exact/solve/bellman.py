"""The average-cost Bellman equation with truncated ages, closed once optimistically and once pessimistically.

The truncated system has the states with d ≤ `caps.d`. Where an update is pending (s < d) it also needs s ≤ `caps.s`,
and R has either nothing new or r ≤ `caps.r`. The two models differ in what it costs to leave these states:

- Optimistic: ages are rounded down. D is given any update past its cap for free, and past `caps.d` the system
  restarts. Lower ages never hurt, so this model's gain is at most the true optimum.
- Pessimistic: the fallback of fallback.py takes over, and is charged the ceiling of its cost. This model's gain is at
  least the true average of its own policy, completed by the fallback.

Given a gain and the values of the entry states, one *sweep* over the layers of layers.py, from high d to low, gives all
values, and among them new entry values. iteration.py repeats that until they agree.
"""

from collections.abc import Callable

import numpy as np

from aoi_gym.exact.solve.fallback import Ceiling, ceiling_at, cost_ceiling
from aoi_gym.exact.solve.iteration import Gain, settle
from aoi_gym.exact.solve.layers import (
    NOTHING_NEW,
    ActionTable,
    Parameters,
    as_parameters,
    fill_actions,
    fill_layer,
    over_arrival,
    post_delivery_values,
    round_down_edges,
)
from aoi_gym.exact.solve.truncation import Caps, slots_between_deliveries
from aoi_gym.model import Floats, RelaySystem
from aoi_gym.support import compiled, inlined

_START = (0, 1)  # the start state (0, 1, 1), as an index of the entry values


def solve_optimistic(system: RelaySystem, caps: Caps, guess: float, tolerance: float) -> Gain:
    """The optimistic model's gain, to a relative tolerance, starting from a guess at it."""
    parameters = as_parameters(system)

    def sweep(entries: Floats, gain: float) -> Floats:
        return _optimistic_sweep(parameters, caps.d, entries, gain)

    entries = np.zeros((caps.s + 2, caps.r + 2))  # the ages from 0 to one past each cap
    return _settle(system, sweep, Gain(guess, entries), tolerance)


def solve_pessimistic(system: RelaySystem, caps: Caps, start: Gain, tolerance: float) -> tuple[Gain, ActionTable]:
    """The pessimistic model's gain, starting from the optimistic one's, and its optimal actions at [d, s, r]."""
    parameters = as_parameters(system)
    ceiling = cost_ceiling(system)
    actions = np.zeros((caps.d + 1, caps.s + 1, caps.r + 1), np.int8)

    def sweep(entries: Floats, gain: float) -> Floats:
        return _pessimistic_sweep(parameters, caps.d, ceiling, entries, gain, actions)

    return _settle(system, sweep, start, tolerance), actions


def _settle(system: RelaySystem, sweep: Callable[[Floats, float], Floats], start: Gain, tolerance: float) -> Gain:
    s, a = np.indices(start.entries.shape)
    is_state = a >= np.maximum(s, 1)
    return settle(sweep, start, slots_between_deliveries(system), tolerance, anchor=_START, exists=is_state)


@compiled
def _optimistic_sweep(parameters: Parameters, cap_d: int, entries: Floats, gain: float) -> Floats:
    """The new entry values. Only two layers are held at a time."""
    delivered = post_delivery_values(parameters, entries)
    swept = np.zeros(entries.shape)
    layer = np.zeros(entries.shape)
    above = np.full(entries.shape, entries[_START])
    nothing_pending = entries[_START]  # h of (d, d, d), where all wait for an update
    for d in range(cap_d, 0, -1):
        nothing_pending = d - gain + over_arrival(parameters, above[0, NOTHING_NEW], nothing_pending)
        fill_layer(parameters, d, gain, above, delivered, True, layer)
        round_down_edges(layer, d, entries)
        _copy_entries(layer, nothing_pending, d, swept)
        layer, above = above, layer
    return swept


@compiled
def _pessimistic_sweep(
    parameters: Parameters, cap_d: int, ceiling: Ceiling, entries: Floats, gain: float, actions: ActionTable
) -> Floats:
    """Like `_optimistic_sweep`, and it writes the best actions too."""
    # Where sending is free, waiting is never better. A tie must not go to it, or the policy could wait for ever.
    may_wait = parameters.transmit_cost > 0
    # An attempt that succeeds leaves d ≤ 2. The charge assumes the worst of those states.
    after_success = max(entries[0, 1], entries[1, 1], entries[0, 2], entries[1, 2], entries[2, 2])

    delivered = post_delivery_values(parameters, entries)
    swept = np.zeros(entries.shape)
    layer = np.zeros(entries.shape)
    above = np.zeros(entries.shape)
    for s in range(entries.shape[0]):
        for r in range(entries.shape[1]):
            above[s, r] = ceiling_at(ceiling, s, r, cap_d + 1) + after_success
    nothing_pending = ceiling_at(ceiling, cap_d + 1, cap_d + 1, cap_d + 1) + after_success
    for d in range(cap_d, 0, -1):
        nothing_pending = d - gain + over_arrival(parameters, above[0, NOTHING_NEW], nothing_pending)
        fill_layer(parameters, d, gain, above, delivered, may_wait, layer)
        fill_actions(parameters, d, above, delivered, may_wait, actions[d])
        _charge_edges(layer, d, ceiling, after_success)
        _copy_entries(layer, nothing_pending, d, swept)
        layer, above = above, layer
    return swept


@inlined
def _charge_edges(layer: Floats, d: int, ceiling: Ceiling, after_success: float) -> None:
    """Writes the pessimistic values just outside the caps."""
    past_s = layer.shape[0] - 1
    past_r = layer.shape[1] - 1
    for s in range(min(past_s, d)):
        layer[s, past_r] = ceiling_at(ceiling, s, past_r, d) + after_success
    if past_s < d:
        charge = ceiling_at(ceiling, past_s, past_r, d) + after_success  # the phase is the same for all r ≥ s > 1
        for r in range(past_r + 1):
            layer[past_s, r] = charge


@inlined
def _copy_entries(layer: Floats, nothing_pending: float, d: int, entries: Floats) -> None:
    """Writes the values of this layer's entry states (s, d, d), if a delivery can lead to them."""
    rows, columns = entries.shape
    if d < columns:
        for s in range(min(d + 1, rows)):
            entries[s, d] = layer[s, NOTHING_NEW] if s < d else nothing_pending
