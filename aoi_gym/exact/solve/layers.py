"""One step of the Bellman equation h(x) = d − g + min Q(x, ·), for all states with the same d: a *layer*.

Here h is the relative value and g the gain. The channel's part of a slot ends in one of four ways:

    unheard     nobody hears anything
    overheard   R alone hears S
    direct      D hears S
    relayed     D hears R

The *post-decision value* of such an outcome is the mean of h in the next slot, over whether an update arrives. Q is the
mean of the post-decision values over the links' chances, plus the transmit cost.

The first two outcomes lead to the layer above, d + 1. The two deliveries lead to an *entry state* (s, a, a), where a is
the new age at D. So a layer follows from two arrays: `above[s, r]`, which is h in the layer above, and `entries[s, a]`.
The last row and column of both lie just outside the caps.

This restates the one-slot rule for speed. The tests hold it to that rule.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, O_R, O_S, Floats, RelaySystem
from aoi_gym.support import compiled, inlined

NOTHING_NEW = 0
"""The column for all r ≥ d, where R has nothing new for D. No real r needs it, as r ≥ 1."""

ActionTable = NDArray[np.int8]
ActionValues = tuple[float, float, float]
"""Q of O_S, O_R and O_N."""

_Value = TypeVar("_Value", float, Floats)


class Parameters(NamedTuple):
    """A `RelaySystem` in a form that compiled code can take."""

    p: float
    p_sd: float
    p_sr: float
    p_rd: float
    transmit_cost: float


def as_parameters(system: RelaySystem) -> Parameters:
    return Parameters(system.p, system.p_sd, system.p_sr, system.p_rd, system.transmit_cost)


@inlined
def over_arrival(parameters: Parameters, if_arrival: _Value, otherwise: _Value) -> _Value:
    """The mean of a value over whether an update arrives."""
    p, _, _, _, _ = parameters
    return p * if_arrival + (1 - p) * otherwise


@inlined
def action_values(
    parameters: Parameters, unheard: float, overheard: float, direct: float, relayed: float
) -> ActionValues:
    """Q of each action, from the post-decision values of the four outcomes."""
    _, p_sd, p_sr, p_rd, transmit_cost = parameters
    broadcast = transmit_cost + p_sd * direct + (1 - p_sd) * p_sr * overheard + (1 - p_sd) * (1 - p_sr) * unheard
    forward = transmit_cost + p_rd * relayed + (1 - p_rd) * unheard
    return broadcast, forward, unheard


@inlined
def post_decision(parameters: Parameters, above: Floats, s: int, r: int) -> float:
    """The post-decision value of S and R holding updates of ages s and r. R's age may be 0 here, if it just heard S."""
    return over_arrival(parameters, above[0, r + 1], above[s + 1, r + 1])


@inlined
def post_decision_without_relay(parameters: Parameters, above: Floats, s: int) -> float:
    """The same where R has nothing new."""
    return over_arrival(parameters, above[0, NOTHING_NEW], above[s + 1, NOTHING_NEW])


@compiled
def post_delivery_values(parameters: Parameters, entries: Floats) -> Floats:
    """At [s, a]: the post-decision value of D having just received an update of age a."""
    rows, columns = entries.shape
    delivered = np.zeros(entries.shape)
    for s in range(rows - 1):
        for a in range(columns - 1):
            delivered[s, a] = post_decision(parameters, entries, s, a)
    return delivered


@inlined
def values_without_relay(parameters: Parameters, above: Floats, delivered: Floats, s: int) -> ActionValues:
    """Q where s < d ≤ r. Forwarding then changes nothing, even if D hears it."""
    unheard = post_decision_without_relay(parameters, above, s)
    overheard = post_decision(parameters, above, s, s)
    return action_values(parameters, unheard, overheard, delivered[s, s], unheard)


class Row(NamedTuple):
    """What `values_with_relay` reads for one s, as slices that start at the lowest r, which is max(s, 1).

    Nearly all of `solve`'s time goes into the loops over r. Over such slices the compiler turns them into vector
    instructions, which makes them 3.5 times as fast.
    """

    if_arrival: Floats
    otherwise: Floats
    overheard: float
    direct: float
    relayed: Floats


@inlined
def row_at(parameters: Parameters, above: Floats, delivered: Floats, s: int) -> Row:
    r = max(s, 1)
    overheard = post_decision(parameters, above, s, s)
    return Row(above[0, r + 1 :], above[s + 1, r + 1 :], overheard, delivered[s, s], delivered[s, r:])


@inlined
def values_with_relay(parameters: Parameters, row: Row, i: int) -> ActionValues:
    """Q where s ≤ r < d, at the i-th r of a row."""
    unheard = over_arrival(parameters, row.if_arrival[i], row.otherwise[i])
    return action_values(parameters, unheard, row.overheard, row.direct, row.relayed[i])


@inlined
def fill_layer(
    parameters: Parameters, d: int, gain: float, above: Floats, delivered: Floats, may_wait: bool, layer: Floats
) -> None:
    """Writes h to `layer[s, r]` for all s < d inside the caps. O_N is a choice only if `may_wait`."""
    rows, columns = layer.shape
    for s in range(min(rows - 1, d)):
        broadcast, _, wait = values_without_relay(parameters, above, delivered, s)
        layer[s, NOTHING_NEW] = d - gain + _least(broadcast, np.inf, wait, may_wait)
        row = row_at(parameters, above, delivered, s)
        values = layer[s, max(s, 1) : min(columns - 1, d)]
        for i in range(len(values)):
            broadcast, forward, wait = values_with_relay(parameters, row, i)
            values[i] = d - gain + _least(broadcast, forward, wait, may_wait)


@inlined
def fill_actions(
    parameters: Parameters, d: int, above: Floats, delivered: Floats, may_wait: bool, actions: ActionTable
) -> None:
    """Writes to `actions[s, r]` the actions that attain the values of `fill_layer`."""
    for s in range(min(len(actions), d)):
        broadcast, _, wait = values_without_relay(parameters, above, delivered, s)
        actions[s, NOTHING_NEW] = _best_action(broadcast, np.inf, wait, may_wait)
        row = row_at(parameters, above, delivered, s)
        best = actions[s, max(s, 1) : d]
        for i in range(len(best)):
            broadcast, forward, wait = values_with_relay(parameters, row, i)
            best[i] = _best_action(broadcast, forward, wait, may_wait)


@inlined
def round_down_edges(layer: Floats, d: int, entries: Floats) -> None:
    """Writes the optimistic values just outside the caps: D is given, for free, the update that has passed its cap."""
    past_s = layer.shape[0] - 1
    past_r = layer.shape[1] - 1
    for s in range(min(past_s, d)):
        layer[s, past_r] = entries[s, past_r]
    if past_s < d:
        for r in range(past_r + 1):
            layer[past_s, r] = entries[past_s, past_s]


@inlined
def _least(broadcast: float, forward: float, wait: float, may_wait: bool) -> float:
    sending = min(broadcast, forward)
    return min(sending, wait) if may_wait else sending


@inlined
def _best_action(broadcast: float, forward: float, wait: float, may_wait: bool) -> int:
    """Ties go to the lower action."""
    if may_wait and wait < min(broadcast, forward):
        return O_N
    return O_R if forward < broadcast else O_S
