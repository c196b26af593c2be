"""One step of the Bellman equation h(x) = d − g + min Q(x, ·), for all states with the same d: a *layer*.

A transmission can end in four ways: nothing is heard, R alone hears S, D hears S, or D hears R. The *worth* of such an
outcome is the mean of h over the arrival that follows, and Q weighs the four by the links' chances. The first two lead
to the layer above, d + 1. The deliveries lead to an *entry* state (s, a, a).

This restates the one-slot rule for speed. The tests hold it to that.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, O_R, O_S, RelaySystem
from aoi_gym.support import compiled, inlined

NOTHING_NEW = 0
"""The column for r ≥ d. It is free for that, as r ≥ 1."""

Floats = NDArray[np.float64]
Parameters = tuple[float, float, float, float, float]


def as_parameters(system: RelaySystem) -> Parameters:
    return system.p, *system.links, system.transmit_cost


@inlined
def over_arrival(parameters: Parameters, if_arrival: Any, otherwise: Any) -> Any:
    return parameters[0] * if_arrival + (1 - parameters[0]) * otherwise


@inlined
def action_values(
    parameters: Parameters, unheard: float, overheard: float, direct: float, relayed: float
) -> tuple[float, float, float]:
    """Q of O_S, O_R and O_N, from the worth of the four outcomes."""
    _, p_sd, p_sr, p_rd, cost = parameters
    broadcast = cost + p_sd * direct + (1 - p_sd) * p_sr * overheard + (1 - p_sd) * (1 - p_sr) * unheard
    return broadcast, cost + p_rd * relayed + (1 - p_rd) * unheard, unheard


@compiled
def worth_of_deliveries(parameters: Parameters, entries: Floats) -> Floats:
    """At [s, a]: D has just received an update of age a. `entries[s, a]` is h of (s, a, a)."""
    worth = np.zeros(entries.shape)
    for s in range(entries.shape[0] - 1):
        for a in range(entries.shape[1] - 1):
            worth[s, a] = worth_of_silence(parameters, entries, s, a)
    return worth


@inlined
def worth_of_silence(parameters: Parameters, above: Floats, s: int, r: int) -> float:
    """R keeps an update of age r, which may be 0 here, and D hears nothing."""
    return over_arrival(parameters, above[0, r + 1], above[s + 1, r + 1])


@inlined
def values_without_relay(parameters: Parameters, above: Floats, delivered: Floats, s: int) -> tuple[float, ...]:
    """Q where R has nothing new, so that forwarding is silence at a cost."""
    unheard = over_arrival(parameters, above[0, NOTHING_NEW], above[s + 1, NOTHING_NEW])
    return action_values(parameters, unheard, worth_of_silence(parameters, above, s, s), delivered[s, s], unheard)


@inlined
def fill_layer(
    parameters: Parameters, d: int, gain: float, above: Floats, delivered: Floats, layer: Floats, actions: Any
) -> None:
    """h at `layer[s, r]` for s < d, and the best action at `actions[d, s, r]` unless that table is empty.

    The last row and column lie outside the caps, and are left to the caller.
    """
    keeps_actions = len(actions) > 0
    no_idling = np.inf if keeps_actions and parameters[4] == 0 else 0.0  # free waiting could go on for ever
    for s in range(min(layer.shape[0] - 1, d)):
        broadcast, _, idle = values_without_relay(parameters, above, delivered, s)
        waits = idle + no_idling < broadcast
        layer[s, NOTHING_NEW] = d - gain + (idle if waits else broadcast)
        if keeps_actions:
            actions[d, s, NOTHING_NEW] = O_N if waits else O_S
        first, last = max(s, 1), min(layer.shape[1] - 1, d)
        overheard, direct, cost = worth_of_silence(parameters, above, s, s), delivered[s, s], d - gain
        fresh, aged = above[0, first + 1 :], above[s + 1, first + 1 :]
        values, relayed = layer[s, first:last], delivered[s, first:]
        for i in range(len(values)):  # over slices from 0, and apart from the actions, so that it vectorises
            unheard = over_arrival(parameters, fresh[i], aged[i])
            broadcast, forward, idle = action_values(parameters, unheard, overheard, direct, relayed[i])
            values[i] = cost + min(min(broadcast, forward), idle + no_idling)
        if keeps_actions:
            best = actions[d, s, first:last]
            for i in range(len(best)):
                unheard = over_arrival(parameters, fresh[i], aged[i])
                broadcast, forward, idle = action_values(parameters, unheard, overheard, direct, relayed[i])
                best[i] = O_N if idle + no_idling < min(broadcast, forward) else O_R if forward < broadcast else O_S


@inlined
def round_down_edges(layer: Floats, d: int, entries: Floats) -> None:
    """The optimistic values outside the caps: D is given the update that passes its cap."""
    last_row, last_column = layer.shape[0] - 1, layer.shape[1] - 1
    for s in range(min(last_row, d)):
        layer[s, last_column] = entries[s, last_column]
    for r in range(last_column + 1 if d > last_row else 0):
        layer[last_row, r] = entries[last_row, last_row]
