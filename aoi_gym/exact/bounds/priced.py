"""The optimum of one relay that pays a price for each transmission: a certified lower value, at any price.

A high price makes d large, and a full table of (s, r, d) would be far too big. A *layer* holds all states with
one d, and only the layers in a window of d get a full table (`window.py`). Everywhere else ages are rounded down.
That never costs more, so the result stays a lower value:

- Inside the window, s and r stop growing at their caps.
- Below it, S always has a fresh update, and one that R holds is one slot old. Two states a layer are left.
- Above it, d stops growing too. As that d is at least the average cost g, waiting cannot pay. What remains is the least
  expected number of transmissions for a delivery, followed by the best state there is.

The Bellman equation is h(x) = d − g + min Q(x, ·). It is solved for *post-decision values*: the value of the ages just
after a transmission, which is the mean of h over the arrival that follows. Until D hears something, d only grows. So
if the post-decision value of every delivery is known, one *sweep* from the top layer down gives all other values, and
the deliveries' values anew. `settle` finds the g and the deliveries' values that a sweep leaves unchanged.

There is one delivery for each place (s, r) in a layer: D receives R's update there. Where r = s, that is also D
hearing S.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.bounds.window import NOTHING, Window, place, relaying_helps, rough_cycle, service_times, window_of
from aoi_gym.exact.solve.iteration import Gain, settle
from aoi_gym.exact.solve.layers import Parameters, action_values, over_arrival
from aoi_gym.model import Floats, RelaySystem
from aoi_gym.support import compiled, inlined

TOLERANCE = 1e-6
"""Of the average cost, relatively. It is that of `solve`."""

# Three post-decision values are kept for every d, also below the window. Each forms a *line* over d.
UNLOADED = 0  # S has a fresh update, and R has nothing new
LOADED = 1  # S and R both have a fresh update
UP_TO_DATE = 2  # D has what S has
LINES = 3

Cells = NDArray[np.float32]
Places = NDArray[np.uint32]  # unsigned, so that compiled look-ups need not test for negative indices

_FRESH_AT_SOURCE = 0  # a layer's first place: s = 0, and R has nothing new


class Layer(NamedTuple):
    """What each place in a layer stands for, and where it leads if nothing is heard.

    Attributes:
        s: The age at S.
        offered: The age of R's update, or of S's where R has nothing new.
        on_arrival: The place in the next layer if an update arrives.
        on_ageing: The place there if none does.
        fresh_at_relay: The place of s = r = 0. The places before it are those where R has nothing new, and the place of
            r = s is `fresh_at_relay + s`.
        just_relayed: The place of s = 0, r = 1.
    """

    s: Places
    offered: Places
    on_arrival: Places
    on_ageing: Places
    fresh_at_relay: int
    just_relayed: int


class PricedRelay:
    """A relay's optimum when each transmission costs `price` more.

    Attributes:
        source: The relay, without the price.
        window: The ages that have a table.
        parameters: p, the links and the whole cost of a transmission. A relay that cannot help has links of 0.
        lower: No policy's average cost, with the price, is below this.
        work: The cells that were swept to find it.
    """

    def __init__(self, source: RelaySystem, price: float = 0.0) -> None:
        self.source = source
        self.window = window_of(source, price)
        p_sr, p_rd = (source.p_sr, source.p_rd) if relaying_helps(source) else (0.0, 0.0)
        self.parameters = Parameters(source.p, source.p_sd, p_sr, p_rd, source.transmit_cost + price)
        self.service_times = service_times(source)
        self.work = 0

        layer = _layer_of(self.window)
        no_lines = np.zeros((0, LINES))
        no_cells = np.zeros((0, 0), np.float32)

        def sweep(deliveries: Floats, gain: float) -> Floats:
            self.work += self.window.cells
            return _sweep(deliveries, gain, self.parameters, self.service_times, self.window, layer, no_lines, no_cells)

        cycle = rough_cycle(source, price) + 1 / source.p - 1
        start = Gain(cycle, np.zeros(self.window.states))
        self._gain, self._deliveries = settle(sweep, start, cycle, TOLERANCE, layer.fresh_at_relay)
        if self._gain > self.window.last:  # waiting above the window would then pay
            raise ConvergenceError(f"the ages of {source} lie past the window that was chosen for them")
        self.lower = self._gain * (1 - TOLERANCE)

    def tabulate(self, lines: Floats, cells: Cells) -> None:
        """Writes the post-decision values into `lines[d, line]` and `cells[d − first, place]`.

        A cell holds only the difference to its layer's `UNLOADED` value, for which single precision is enough.
        """
        layer = _layer_of(self.window)
        _sweep(self._deliveries, self._gain, self.parameters, self.service_times, self.window, layer, lines, cells)


def _layer_of(window: Window) -> Layer:
    s, offered, on_arrival, on_ageing = np.empty((4, window.states), np.uint32)
    fresh_at_relay = place(window.cap_s, window.cap_r, 0, 0)
    just_relayed = place(window.cap_s, window.cap_r, 0, 1)
    layer = Layer(s, offered, on_arrival, on_ageing, fresh_at_relay, just_relayed)
    _list_places(layer, window.cap_s, window.cap_r)
    return layer


@compiled
def _list_places(layer: Layer, cap_s: int, cap_r: int) -> None:
    """Undoes `place`. A layer has three blocks: R has nothing new; R has the same update as S; R has an older one."""
    block = cap_s + 1
    for k in range(len(layer.s)):
        if k < block:
            s, r = k, NOTHING
        elif k < 2 * block:
            s = r = k - block
        else:
            s, column = divmod(k - 2 * block, cap_r)
            r = max(column + 1, s)  # no state has r < s, so those places repeat r = s
        next_r = NOTHING if r == NOTHING else r + 1
        layer.s[k] = s
        layer.offered[k] = max(r, s)
        layer.on_arrival[k] = place(cap_s, cap_r, 0, next_r)
        layer.on_ageing[k] = place(cap_s, cap_r, s + 1, next_r)


@compiled
def _sweep(
    deliveries: Floats,
    gain: float,
    parameters: Parameters,
    service_times: tuple[float, float],
    window: Window,
    layer: Layer,
    lines: Floats,
    cells: Cells,
) -> Floats:
    """The deliveries' values anew, from one pass down the layers. It fills as many rows of the tables as they have."""
    places = len(deliveries)
    h = np.empty(places)  # of the layer above, until this one's replaces it
    post_decision = np.empty(places)
    swept = np.empty(places)

    # Above the window, each slot is a transmission at the age last + 1.
    slot_cost = parameters.transmit_cost + window.last + 1 - gain
    unloaded_service, loaded_service = service_times
    for k in range(places):
        service = unloaded_service if k < layer.fresh_at_relay else loaded_service
        h[k] = service * slot_cost + deliveries[layer.fresh_at_relay]
    h_up_to_date = h[_FRESH_AT_SOURCE]

    for d in range(window.last, -1, -1):
        if d >= window.first:
            up_to_date = over_arrival(parameters, h[_FRESH_AT_SOURCE], h_up_to_date)
            _back_up_layer(parameters, d - gain, layer, deliveries, post_decision, h)
        else:
            up_to_date = h[_FRESH_AT_SOURCE]  # an update arrives in every slot
            _back_up_layer_below(parameters, d - gain, layer, deliveries, post_decision, h)
        h_up_to_date = d - gain + up_to_date

        if d < len(lines):
            lines[d, UNLOADED] = post_decision[_FRESH_AT_SOURCE]
            lines[d, LOADED] = post_decision[layer.fresh_at_relay]
            lines[d, UP_TO_DATE] = up_to_date
        if 0 <= d - window.first < len(cells):
            for k in range(places):
                cells[d - window.first, k] = post_decision[k] - post_decision[_FRESH_AT_SOURCE]

        # The delivery of an update of age d ends in this layer, with nothing new at R.
        if d <= max(window.cap_s, window.cap_r):
            for k in range(places):
                if layer.offered[k] == d:
                    fresher_at_source = layer.s[k] < d and d >= window.first
                    swept[k] = post_decision[layer.s[k]] if fresher_at_source else up_to_date
    return swept


@inlined
def _back_up_layer(
    parameters: Parameters,
    age_cost: float,
    layer: Layer,
    deliveries: Floats,
    post_decision: Floats,
    h: Floats,
) -> None:
    """From h of the layer above, this layer's post-decision values, and then its own h."""
    for k in range(len(h)):
        post_decision[k] = over_arrival(parameters, h[layer.on_arrival[k]], h[layer.on_ageing[k]])
    overheard = post_decision[layer.fresh_at_relay :]
    direct = deliveries[layer.fresh_at_relay :]
    for k in range(len(h)):
        s = layer.s[k]
        relayed = post_decision[k] if k < layer.fresh_at_relay else deliveries[k]
        broadcast, forward, idle = action_values(parameters, post_decision[k], overheard[s], direct[s], relayed)
        h[k] = age_cost + min(broadcast, forward, idle)


@inlined
def _back_up_layer_below(
    parameters: Parameters,
    age_cost: float,
    layer: Layer,
    deliveries: Floats,
    post_decision: Floats,
    h: Floats,
) -> None:
    """The same for the two states of a layer below the window."""
    unloaded = h[_FRESH_AT_SOURCE]
    loaded = h[layer.just_relayed]
    post_decision[_FRESH_AT_SOURCE] = unloaded
    post_decision[layer.fresh_at_relay] = loaded
    direct = deliveries[layer.fresh_at_relay]
    relayed = deliveries[layer.just_relayed]
    h[_FRESH_AT_SOURCE] = age_cost + min(action_values(parameters, unloaded, loaded, direct, unloaded))
    h[layer.just_relayed] = age_cost + min(action_values(parameters, loaded, loaded, direct, relayed))
