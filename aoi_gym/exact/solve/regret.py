"""Each action's regret Q(x, a) − min Q(x, ·), at any ages.

Near the start it is read from a table, which one more sweep fills. That sweep begins far above the solver's cap on d,
and the table ends well inside the caps on s and r, so that what lies beyond them has no weight. `far.py` does the rest.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.exact.solve import truncation
from aoi_gym.exact.solve.bellman import NO_ACTIONS
from aoi_gym.exact.solve.far import Lines, far_values
from aoi_gym.exact.solve.iteration import Floats, Gain
from aoi_gym.exact.solve.layers import (
    NOTHING_NEW,
    Parameters,
    action_values,
    as_parameters,
    fill_layer,
    over_arrival,
    round_down_edges,
    values_without_relay,
    worth_of_deliveries,
    worth_of_silence,
)
from aoi_gym.model import Ages, RelaySystem
from aoi_gym.policies.spaces import are_ages
from aoi_gym.support import compiled, inlined

_NEAR_FOLDS, _OUTAGE_FOLDS = 11, 17
_CHEAP_TABLE, _CHEAP_SWEEP, _MOST_LAYERS = 2**20, 2**25, 20_000  # so far, going further costs next to nothing
_FAR = -1.0  # no regret is negative

Table = NDArray[np.float32]


class Regrets:
    def __init__(self, system: RelaySystem, caps: truncation.Caps, gain: Gain) -> None:
        near = truncation.solvable_caps(system, _NEAR_FOLDS)
        depth = max(near.d, min(_CHEAP_TABLE // ((near.s + 1) * (near.r + 1)), _MOST_LAYERS))
        top = max(depth, caps.d, min(_CHEAP_SWEEP // gain.entries.size, _MOST_LAYERS))
        self._table = np.zeros((depth + 1, near.s + 1, near.r + 1, 3), np.float32)
        self._lines = Lines(
            as_parameters(system),
            gain.value,
            truncation.solvable_caps(system, _OUTAGE_FOLDS).r,
            np.zeros((top + 1, caps.s + 1)),
            np.zeros((top + 1, caps.s + 1)),
            np.zeros((top + 1, 1)),
        )
        _tabulate(gain.entries, top + caps.d, self._table, self._lines, NO_ACTIONS)

    def __call__(self, ages: ArrayLike) -> Floats:
        given = np.asarray(ages)
        if given.ndim not in (1, 2) or given.shape[-1] != 3 or given.dtype.kind not in "iuf":
            raise ValueError(f"ages must be numbers of shape (n, 3), got {given.dtype} of shape {given.shape}")
        if not (valid := are_ages(given) & (given.reshape(-1, 3) <= 2**53).all(axis=1)).all():
            wrong = tuple(given.reshape(-1, 3)[np.argmin(valid)].tolist())
            raise ValueError(f"ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d, got {wrong}")
        states = np.repeat(given.reshape(-1, 3).astype(np.int64), 3, axis=0)
        return self.of_moves(states, np.arange(len(states)) % 3).reshape(given.shape)

    def of_moves(self, ages: Ages, actions: NDArray[np.int64]) -> Floats:
        """The regret of one action in each state. Nothing is checked."""
        regrets, any_far = _look_up(self._table, ages.ravel(), actions)
        if any_far:
            _work_out(self._lines, ages, actions, regrets)
        return regrets


@compiled
def _look_up(table: Table, ages: Ages, actions: NDArray[np.int64]) -> tuple[Floats, bool]:
    """Two loops, so that the first vectorises for `RecordGap`. Layer 0 stands for all states with nothing to send."""
    regrets, places, cells = np.empty(len(actions)), np.empty(len(actions), np.uint32), table.ravel()
    (depth, rows, columns, _), any_far = table.shape, False
    for i in range(len(actions)):
        s, r, d = ages[3 * i], ages[3 * i + 1], ages[3 * i + 2]
        pending, column = s < d, r * (r < d)
        far = pending & ((d >= depth) | (s >= rows) | (column >= columns))
        place = 3 * ((d * rows + s) * columns + column) * pending + actions[i]
        places[i] = len(cells) if far else place
        any_far |= far
    for i in range(len(actions)):
        regrets[i] = cells[places[i]] if places[i] < len(cells) else _FAR
    return regrets, any_far


@compiled
def _work_out(lines: Lines, ages: Ages, actions: NDArray[np.int64], regrets: Floats) -> None:
    state, values = (0, 0, 0), (0.0, 0.0, 0.0)
    for i in range(len(regrets)):
        if regrets[i] != _FAR:
            continue
        if state != (ages[i, 0], ages[i, 1], ages[i, 2]):
            state = ages[i, 0], ages[i, 1], ages[i, 2]
            values = far_values(lines, state[0], state[1], state[2])
        regrets[i] = values[actions[i]] - min(values)


@compiled
def _tabulate(entries: Floats, start: int, table: Table, lines: Lines, no_actions: Any) -> None:
    parameters, gain = lines.parameters, lines.gain
    delivered, empty = worth_of_deliveries(parameters, entries), 0.0
    layer, above = np.zeros(entries.shape), np.zeros(entries.shape)
    for d in range(start, -1, -1):
        emptied = over_arrival(parameters, above[0, NOTHING_NEW], empty)
        if d < len(lines.emptied):
            lines.emptied[d, 0] = emptied
            for s in range(min(d, lines.unheard.shape[1])):
                lines.unheard[d, s] = over_arrival(parameters, above[0, NOTHING_NEW], above[s + 1, NOTHING_NEW])
                lines.overheard[d, s] = worth_of_silence(parameters, above, s, s)
        if d < len(table):
            _tabulate_layer(parameters, d, above, delivered, table[d])
        empty = d - gain + emptied
        fill_layer(parameters, d, gain, above, delivered, layer, no_actions)
        round_down_edges(layer, d, entries)
        layer, above = above, layer
    _store(table[0, 0, NOTHING_NEW], action_values(parameters, 0.0, 0.0, 0.0, 0.0))


@inlined
def _tabulate_layer(parameters: Parameters, d: int, above: Floats, delivered: Floats, cells: Table) -> None:
    for s in range(min(d, len(cells))):
        _store(cells[s, NOTHING_NEW], values_without_relay(parameters, above, delivered, s))
        overheard = worth_of_silence(parameters, above, s, s)
        for r in range(max(s, 1), min(d, cells.shape[1])):
            unheard = worth_of_silence(parameters, above, s, r)
            _store(cells[s, r], action_values(parameters, unheard, overheard, delivered[s, s], delivered[s, r]))


@inlined
def _store(cell: Table, values: Any) -> None:
    for action in range(3):
        cell[action] = values[action] - min(values)
