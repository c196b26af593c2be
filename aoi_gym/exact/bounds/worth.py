"""The priced sources' values at any ages, for the price index and for a network's regret.

Inside its window a source has a table. Below, it has the lines of `priced.py`, and above, each slot of age costs the
transmissions that a delivery takes. An update at R that is older than its cap is worth less by what its age would cost
at D. So a source that is kept waiting gains ever more by sending.

These values need not be exact for the regret to be right on average. For any h, the mean of cost + E[h(x′)] − h(x)
is the average cost, and the expectation here is taken by the one-slot rule itself.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds.priced import EMPTIED, LOADED, UNHEARD, PricedSource
from aoi_gym.exact.bounds.window import NONE, place
from aoi_gym.exact.solve.layers import Floats, Parameters, action_values, over_arrival
from aoi_gym.model import O_N, Ages, own_action
from aoi_gym.support import compiled, inlined

_SOURCE = np.dtype(
    [(name, np.int64) for name in ("first", "top", "cap_s", "cap_r", "states", "line", "cell")]
    + [(name, np.float64) for name in ("p", "p_sd", "p_sr", "p_rd", "cost", "service", "loaded_service", "share")]
)


class Worth(NamedTuple):
    sources: NDArray[np.void]
    """A record for each. `line` and `cell` are where its own begin; equal sources share them."""
    lines: Floats
    cells: NDArray[np.float32]


def tabulate(sources: Sequence[PricedSource], shares: Floats) -> Worth:
    starts, line, cell = {}, 0, 0
    for source in dict.fromkeys(sources):
        window = source.window
        ends = line + window.trusted + 1, cell + (window.trusted - window.first + 1) * window.states
        starts[source], (line, cell) = (slice(line, ends[0]), slice(cell, ends[1])), ends
    worth = Worth(np.zeros(len(sources), _SOURCE), np.empty((line, 3)), np.empty(cell, np.float32))
    for source, (lines, cells) in starts.items():
        source.tabulate(worth.lines[lines], worth.cells[cells].reshape(-1, source.window.states))
    for i, source in enumerate(sources):
        (lines, cells), (first, _, top, cap_s, cap_r) = starts[source], source.window
        sizes = first, top, cap_s, cap_r, source.window.states, lines.start, cells.start
        worth.sources[i] = (*sizes, *source.parameters, *source.services, shares[i])
    return worth


@inlined
def _parameters(source: np.void) -> Parameters:
    return source["p"], source["p_sd"], source["p_sr"], source["p_rd"], source["cost"]


@inlined
def _line(source: np.void, lines: Floats, column: int, d: int) -> float:
    slope = source["service"] + (column == EMPTIED) * (1 / source["p"] - 1)
    return lines[np.uint64(source["line"] + min(d, source["top"])), column] + slope * max(d - source["top"], 0)


@inlined
def _tabled(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> float:
    if d < source["first"]:
        return lines[np.uint64(source["line"] + d), UNHEARD if r == NONE else LOADED]
    layer, slope = min(d, source["top"]), source["service"] if r == NONE else source["loaded_service"]
    cell = source["cell"] + (layer - source["first"]) * source["states"] + place(source["cap_s"], source["cap_r"], s, r)
    return lines[np.uint64(source["line"] + layer), UNHEARD] + cells[np.uint64(cell)] + slope * (d - layer)


@inlined
def _worth(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> float:
    """Of the ages just after a transmission."""
    if s >= d:
        return _line(source, lines, EMPTIED, d)
    if r >= d:
        return _tabled(source, lines, cells, s, NONE, d)
    loaded = _tabled(source, lines, cells, s, r, d)
    held = 1 if d < source["first"] else max(source["cap_r"], min(s, source["cap_s"]))
    if r <= held:
        return loaded
    staleness = _line(source, lines, UNHEARD, r) - _line(source, lines, UNHEARD, held)
    return min(loaded + staleness, _tabled(source, lines, cells, s, NONE, d))


@inlined
def source_values(
    source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int
) -> tuple[float, float, float]:
    """Q of O_S, O_R and O_N in the source's own priced problem."""
    idle = _worth(source, lines, cells, s, r, d)
    relayed = _worth(source, lines, cells, s, r, r) if r < d else idle
    overheard, direct = _worth(source, lines, cells, s, s, d), _line(source, lines, EMPTIED, s)
    return action_values(_parameters(source), idle, overheard, direct, relayed)


@inlined
def _least(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> float:
    return min(source_values(source, lines, cells, s, r, d))


@inlined
def _expected(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> float:
    """What `_worth` stands for: the mean of the next slot's h, but for the gain."""
    renewed, aged = _least(source, lines, cells, 0, r + 1, d + 1), _least(source, lines, cells, s + 1, r + 1, d + 1)
    return d + 1 + over_arrival(_parameters(source), renewed, aged)


@compiled
def priced_costs(worth: Worth, links: Floats, ages: Ages, actions: NDArray[np.int64]) -> Floats:
    """For each move, the weighted mean of d′ + priced transmit cost + E[h(x′)] − h(x), where h(x) = min Q(x, ·).

    `links` are the true ones. The priced problems leave out a relay that cannot help, but an agent may still use it.
    """
    costs, (sources, lines, cells) = np.zeros(len(actions)), worth
    for move in range(len(actions)):
        for i in range(len(sources)):
            source, action = sources[i], own_action(actions[move], i)
            s, r, d = ages[move, 3 * i], ages[move, 3 * i + 1], ages[move, 3 * i + 2]
            value = _expected(source, lines, cells, s, r, d)
            if action != O_N:
                overheard, direct = _expected(source, lines, cells, s, s, d), _expected(source, lines, cells, s, s, s)
                relayed = _expected(source, lines, cells, s, r, min(r, d))
                parameters = source["p"], links[0, i], links[1, i], links[2, i], source["cost"]
                value = action_values(parameters, value, overheard, direct, relayed)[action]
            costs[move] += source["share"] * (value - _least(source, lines, cells, s, r, d))
    return costs
