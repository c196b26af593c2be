"""The values of priced relays at any ages, in a form that compiled loops can read: for indices, and for regret.

`priced.py` gives the post-decision values inside a relay's window, and three lines of them from d = 0. They are
extended to all other ages like this:

- Past the last trusted layer, each further slot of age costs as many slots as a delivery takes. So a source that is
  kept waiting gains ever more by sending.
- An update at R that is older than its cap loses what its extra age would cost at D.

These values need not be exact for the regret to be right on average. For any h, the long-run mean of
cost + E[h(x′)] − h(x) is the average cost, and the expectation here is taken by the one-slot rule itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.exact.bounds.priced import LINES, LOADED, UNLOADED, UP_TO_DATE, Cells, PricedRelay
from aoi_gym.exact.bounds.window import NOTHING, place
from aoi_gym.exact.solve.layers import Parameters, action_values, over_arrival
from aoi_gym.model import O_N, Actions, Ages, Floats, ages_of
from aoi_gym.support import compiled, inlined

RECORD = np.dtype(
    [
        # The window, and the number of places in a layer
        ("first", np.int64),
        ("trusted", np.int64),
        ("cap_s", np.int64),
        ("cap_r", np.int64),
        ("states", np.int64),
        # Where this relay's values begin in the tables
        ("first_line", np.int64),
        ("first_cell", np.int64),
        # `PricedRelay.parameters`
        ("p", np.float64),
        ("p_sd", np.float64),
        ("p_sr", np.float64),
        ("p_rd", np.float64),
        ("cost", np.float64),
        # `service_times`
        ("service", np.float64),
        ("loaded_service", np.float64),
        # Its share of the network's weight
        ("share", np.float64),
    ]
)


class ValueTables(NamedTuple):
    """The post-decision values of several priced relays, one after the other. Equal relays share theirs.

    Attributes:
        sources: A `RECORD` for each relay.
        lines: Three values for each d.
        cells: A value for each place of each layer in the window.
    """

    sources: NDArray[np.void]
    lines: Floats
    cells: Cells


def tabulate(relays: Sequence[PricedRelay], shares: ArrayLike) -> ValueTables:
    """The tables of these relays, each with its share of the weight."""
    own_lines = {}
    own_cells = {}
    line_count = 0
    cell_count = 0
    for relay in dict.fromkeys(relays):
        window = relay.window
        layers = window.trusted - window.first + 1
        own_lines[relay] = slice(line_count, line_count + window.trusted + 1)
        own_cells[relay] = slice(cell_count, cell_count + layers * window.states)
        line_count = own_lines[relay].stop
        cell_count = own_cells[relay].stop

    lines = np.empty((line_count, LINES))
    cells = np.empty(cell_count, np.float32)
    for relay in own_lines:
        relay.tabulate(lines[own_lines[relay]], cells[own_cells[relay]].reshape(-1, relay.window.states))

    records = np.zeros(len(relays), RECORD)
    for i, (relay, share) in enumerate(zip(relays, np.asarray(shares), strict=True)):
        window = relay.window
        sizes = (window.first, window.trusted, window.cap_s, window.cap_r, window.states)
        starts = (own_lines[relay].start, own_cells[relay].start)
        records[i] = (*sizes, *starts, *relay.parameters, *relay.service_times, share)
    return ValueTables(records, lines, cells)


@inlined
def relay_action_values(
    source: np.void, lines: Floats, cells: Cells, s: int, r: int, d: int
) -> tuple[float, float, float]:
    """Q of O_S, O_R and O_N in one relay's subproblem, with the price. `source` is its record in the tables."""
    unheard = _post_decision(source, lines, cells, s, r, d)
    overheard = _post_decision(source, lines, cells, s, s, d)
    direct = _on_line(source, lines, UP_TO_DATE, s)
    relayed = _post_decision(source, lines, cells, s, r, r) if r < d else unheard
    return action_values(_parameters(source), unheard, overheard, direct, relayed)


@compiled
def action_values_of(tables: ValueTables, relay: int, ages: Ages) -> Floats:
    """`relay_action_values` for a batch of one relay's ages, as (n, 3)."""
    sources, lines, cells = tables
    values = np.empty(ages.shape)
    for row in range(len(ages)):
        s, r, d = ages_of(ages[row], 0)
        values[row] = relay_action_values(sources[relay], lines, cells, s, r, d)
    return values


@compiled
def shaped_costs(tables: ValueTables, links: Floats, ages: Ages, actions: Actions) -> Floats:
    """For each row, the weighted sum over the relays of cost + price + E[h(x′)] − h(x).

    `actions` has each relay's own action. `links` has each one's true links: a subproblem leaves out a relay that
    cannot help, but an agent may still use it.
    """
    sources, lines, cells = tables
    costs = np.zeros(len(actions))
    for row in range(len(actions)):
        for i in range(len(sources)):
            source = sources[i]
            s, r, d = ages_of(ages[row], i)
            value = _look_ahead(source, lines, cells, s, r, d)
            if actions[row, i] != O_N:
                overheard = _look_ahead(source, lines, cells, s, s, d)
                direct = _look_ahead(source, lines, cells, s, s, s)
                relayed = _look_ahead(source, lines, cells, s, r, min(r, d))
                parameters = Parameters(source["p"], links[i, 0], links[i, 1], links[i, 2], source["cost"])
                value = action_values(parameters, value, overheard, direct, relayed)[actions[row, i]]
            costs[row] += source["share"] * (value - _state_value(source, lines, cells, s, r, d))
    return costs


@inlined
def _look_ahead(source: np.void, lines: Floats, cells: Cells, s: int, r: int, d: int) -> float:
    """From the ages just after a transmission: the slot's age cost, and the mean of h over the arrival."""
    on_arrival = _state_value(source, lines, cells, 0, r + 1, d + 1)
    on_ageing = _state_value(source, lines, cells, s + 1, r + 1, d + 1)
    return d + 1 + over_arrival(_parameters(source), on_arrival, on_ageing)


@inlined
def _state_value(source: np.void, lines: Floats, cells: Cells, s: int, r: int, d: int) -> float:
    """h, without the cost of the state's own age, which belongs to the slot before."""
    return min(relay_action_values(source, lines, cells, s, r, d))


@inlined
def _post_decision(source: np.void, lines: Floats, cells: Cells, s: int, r: int, d: int) -> float:
    """The value of any ages just after a transmission."""
    if s >= d:
        return _on_line(source, lines, UP_TO_DATE, d)
    if r >= d:
        return _in_table(source, lines, cells, s, NOTHING, d)
    loaded = _in_table(source, lines, cells, s, r, d)
    oldest_in_table = 1 if d < source["first"] else max(source["cap_r"], min(s, source["cap_s"]))
    if r <= oldest_in_table:
        return loaded
    staleness = _on_line(source, lines, UNLOADED, r) - _on_line(source, lines, UNLOADED, oldest_in_table)
    return min(loaded + staleness, _in_table(source, lines, cells, s, NOTHING, d))


@inlined
def _in_table(source: np.void, lines: Floats, cells: Cells, s: int, r: int, d: int) -> float:
    """The post-decision value with s and r rounded down to their caps."""
    if d < source["first"]:
        return lines[np.uint64(source["first_line"] + d), UNLOADED if r == NOTHING else LOADED]
    layer = min(d, source["trusted"])
    slope = source["service"] if r == NOTHING else source["loaded_service"]
    layer_start = source["first_cell"] + (layer - source["first"]) * source["states"]
    cell = cells[np.uint64(layer_start + place(source["cap_s"], source["cap_r"], s, r))]
    return lines[np.uint64(source["first_line"] + layer), UNLOADED] + cell + slope * (d - layer)


@inlined
def _on_line(source: np.void, lines: Floats, line: int, d: int) -> float:
    slope = source["service"]
    if line == UP_TO_DATE:
        slope += 1 / source["p"] - 1  # the wait for something to send
    layer = min(d, source["trusted"])
    return lines[np.uint64(source["first_line"] + layer), line] + slope * (d - layer)


@inlined
def _parameters(source: np.void) -> Parameters:
    return Parameters(source["p"], source["p_sd"], source["p_sr"], source["p_rd"], source["cost"])
