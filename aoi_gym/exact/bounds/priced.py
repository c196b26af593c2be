"""A certified lower value of one source's optimum, at any transmit cost, from the layers in its window alone.

As in the solver's optimistic model, ages are only ever rounded down, which never hurts:

- Inside the window, s and r stop growing at their caps.
- Below it, S always has a fresh update, and one that R holds is one slot old. Two states a layer are left.
- Above it, d stops growing too. If that d is at least g, waiting cannot pay, and what remains is the least expected
  number of transmissions for a delivery, each at the transmit cost and the age, followed by the best state there is.

The unknowns are the worth, in the sense of `layers.py`, of D receiving R's update in each state of a layer. Where
r = s, that is also the worth of D hearing S.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.bounds.window import NONE, Window, place, relaying_helps, rough_cycle, window_of, yield_of
from aoi_gym.exact.solve.iteration import Floats, Gain, settle
from aoi_gym.exact.solve.layers import Parameters, action_values, over_arrival
from aoi_gym.model import RelaySystem
from aoi_gym.support import compiled, inlined

TOLERANCE = 1e-6
UNHEARD, LOADED, EMPTIED = range(3)
"""The columns of `lines`: S has a fresh update and R nothing; R has one too; D is up to date."""


class States(NamedTuple):
    """For each place in a layer."""

    s: NDArray[np.uint32]
    held: NDArray[np.uint32]
    """The age of R's update, or else of S's."""
    on_arrival: NDArray[np.uint32]
    on_ageing: NDArray[np.uint32]


class PricedSource:
    def __init__(self, source: RelaySystem) -> None:
        relays, self.window = relaying_helps(source), window_of(source)
        self.parameters = source.p, source.p_sd, source.p_sr * relays, source.p_rd * relays, source.transmit_cost
        self.services = 1 / yield_of(source), 1 / (source.p_rd if relays else source.p_sd)
        """The least expected number of transmissions for a delivery, without and with an update at R."""
        states, cycle, nothing = _states(self.window), rough_cycle(source) + 1 / source.p - 1, np.zeros((0, 0))
        fixed = self.parameters, self.services, self.window, states, nothing, nothing.astype(np.float32)
        start, anchor = Gain(cycle, np.zeros(self.window.states)), self.window.cap_s + 1
        self.gain = settle(lambda entries, gain: _sweep(entries, gain, *fixed), start, cycle, TOLERANCE, anchor)
        if self.gain.value > self.window.last:
            raise ConvergenceError(f"the ages of {source} lie past the window that was chosen for them")

    @property
    def lower(self) -> float:
        return self.gain.value * (1 - TOLERANCE)

    def tabulate(self, lines: Floats, table: NDArray[np.float32]) -> None:
        """The worth of silence: `lines[d]` from d = 0, and `table[d − first, place]` above that of `UNHEARD`."""
        states = _states(self.window)
        _sweep(self.gain.entries, self.gain.value, self.parameters, self.services, self.window, states, lines, table)


def _states(window: Window) -> States:
    states = States(*np.empty((4, window.states), np.uint32))
    _describe(states, window.cap_s, window.cap_r)
    return states


@compiled
def _describe(states: States, cap_s: int, cap_r: int) -> None:
    for k in range(len(states.s)):
        if k < 2 * (cap_s + 1):
            s = k % (cap_s + 1)
            r = NONE if k <= cap_s else s
        else:
            s, r = divmod(k - 2 * (cap_s + 1), cap_r)
            r = max(r + 1, s)
        older = NONE if r == NONE else r + 1
        states.s[k], states.held[k] = s, max(r, s)
        states.on_arrival[k], states.on_ageing[k] = place(cap_s, cap_r, 0, older), place(cap_s, cap_r, s + 1, older)


@compiled
def _sweep(
    entries: Floats,
    gain: float,
    parameters: Parameters,
    services: tuple[float, float],
    window: Window,
    states: States,
    lines: Floats,
    table: NDArray[np.float32],
) -> Floats:
    same, loaded = window.cap_s + 1, place(window.cap_s, window.cap_r, 0, 1)
    per_transmission = parameters[4] + window.last + 1 - gain
    values, swept, worth = np.empty(len(entries)), np.empty(len(entries)), np.empty(len(entries))
    for k in range(len(entries)):
        values[k] = services[0 if k < same else 1] * per_transmission + entries[same]
    empty = values[0]
    for d in range(window.last, -1, -1):
        if d >= window.first:
            emptied = over_arrival(parameters, values[0], empty)
            _fill_layer(parameters, d - gain, states, entries, same, worth, values)
            for k in range(len(worth) if d < len(lines) else 0):
                table[d - window.first, k] = worth[k] - worth[0]
        else:
            emptied = worth[0] = values[0]
            worth[same] = values[loaded]
            _fill_low_layer(parameters, d - gain, entries, same, loaded, values)
        empty = d - gain + emptied
        if d < len(lines):
            lines[d, UNHEARD], lines[d, LOADED], lines[d, EMPTIED] = worth[0], worth[same], emptied
        if d <= max(window.cap_s, window.cap_r):
            for k in range(len(entries)):
                if states.held[k] == d:
                    swept[k] = worth[states.s[k]] if states.s[k] < d and d >= window.first else emptied
    return swept


@inlined
def _fill_layer(
    parameters: Parameters, cost: float, states: States, entries: Floats, same: int, worth: Floats, values: Floats
) -> None:
    """From the `values` of the layer above, this layer's `worth` of silence, and then its own `values`."""
    for k in range(len(values)):
        worth[k] = over_arrival(parameters, values[states.on_arrival[k]], values[states.on_ageing[k]])
    overheard, direct = worth[same:], entries[same:]
    for k in range(len(values)):
        s, relayed = states.s[k], worth[k] if k < same else entries[k]
        broadcast, forward, idle = action_values(parameters, worth[k], overheard[s], direct[s], relayed)
        values[k] = cost + min(broadcast, forward, idle)


@inlined
def _fill_low_layer(
    parameters: Parameters, cost: float, entries: Floats, same: int, loaded: int, values: Floats
) -> None:
    without, with_update = values[0], values[loaded]
    values[0] = cost + min(action_values(parameters, without, with_update, entries[same], without))
    values[loaded] = cost + min(action_values(parameters, with_update, with_update, entries[same], entries[loaded]))
