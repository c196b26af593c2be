"""Each action's regret Q(x, a) − min Q(x, ·), at any ages.

The regrets of common states are read from a table, which one more sweep of the optimistic model fills. That sweep
begins far above the solver's cap on d, and the table ends well inside the caps on s and r, so that the truncation has
no weight in it. All other states are worked out one by one, by large_ages.py.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.exact.solve.iteration import Gain
from aoi_gym.exact.solve.large_ages import KnownValues, values_at_large_ages
from aoi_gym.exact.solve.layers import (
    NOTHING_NEW,
    ActionValues,
    Parameters,
    action_values,
    as_parameters,
    fill_layer,
    over_arrival,
    post_decision,
    post_decision_without_relay,
    post_delivery_values,
    round_down_edges,
    row_at,
    values_with_relay,
    values_without_relay,
)
from aoi_gym.exact.solve.truncation import Caps, solvable_caps
from aoi_gym.model import Action, Actions, Ages, Floats, RelaySystem, ages_of, are_ages
from aoi_gym.support import compiled, inlined

# The solver keeps 28 e-folds of each wait. The table keeps 11, which a good agent leaves once in some 60,000 waits.
_TABLE_FOLDS = 11
# The other 17 lie between the table and the caps. Outages are followed as long: e^−17 is below float32's precision.
_OUTAGE_FOLDS = 17

# Poor agents reach a large d, so the table and the known values go as high as costs next to nothing.
_CHEAP_TABLE = 2**20  # states, which take 12 MB
_CHEAP_SWEEP = 2**25  # states, which take some hundredths of a second
_MOST_LAYERS = 20_000  # where the layers are tiny, and their number sets the time

_LONGEST_SWEEP = 16  # times the cap on r, in layers. That takes about as long as `solve` did

_LARGEST_AGE = 2**53  # up to here, a float holds every whole number
_NOT_IN_TABLE = -1.0  # no regret is negative
_ACTIONS = len(Action)

Table = NDArray[np.float32]
"""Regrets at [d, s, r, action]. The states with s = d all have the same regrets, which stand at [0, 0, 0]."""


class Regrets:
    """The regrets of one system, from the solution of its optimistic model."""

    def __init__(self, system: RelaySystem, caps: Caps, gain: Gain) -> None:
        common = solvable_caps(system, _TABLE_FOLDS)
        layer_shape = (common.s + 1, common.r + 1)
        table_top = max(common.d, min(_CHEAP_TABLE // math.prod(layer_shape), _MOST_LAYERS))
        cheap_top = min(_CHEAP_SWEEP // gain.entries.size, _MOST_LAYERS)
        known_top = max(table_top, caps.d, cheap_top, _straight_from(system, caps))
        self._table = np.zeros((table_top + 1, *layer_shape, _ACTIONS), np.float32)
        self._known = KnownValues(
            parameters=as_parameters(system),
            gain=gain.value,
            horizon=solvable_caps(system, _OUTAGE_FOLDS).r,
            without_relay=np.zeros((known_top + 1, caps.s + 1)),
            overheard=np.zeros((known_top + 1, caps.s + 1)),
            nothing_pending=np.zeros((known_top + 1, 1)),
        )
        _fill(self._table, self._known, gain.entries, known_top + caps.d)

    def of_all_actions(self, ages: ArrayLike) -> Floats:
        """The regrets of O_S, O_R and O_N, in the shape of `ages`."""
        given = np.asarray(ages)
        states = _checked_ages(given)
        every_action = np.tile(np.arange(_ACTIONS), len(states))
        return self.of_moves(np.repeat(states, _ACTIONS, axis=0), every_action).reshape(given.shape)

    def of_moves(self, ages: Ages, actions: Actions) -> Floats:
        """The regret of one action in each state. Nothing is checked."""
        regrets, any_missing = _look_up(self._table, ages.ravel(), actions)
        if any_missing:
            _work_out_missing(self._known, ages.ravel(), actions, regrets)
        return regrets


def _straight_from(system: RelaySystem, caps: Caps) -> int:
    """The d from which the values go on as straight lines.

    They bend as long as it may pay to break off forwarding, and give R a fresher update. That delays the delivery by
    1 − p_sd/p_rd slots, each at the age d, and then saves r for about 1/p_rd slots. So it pays from r = (p_rd − p_sd)·d
    on, and R fails for that long with the chance exp(−p_rd·(p_rd − p_sd)·d).
    """
    rate = system.p_rd * (system.p_rd - system.p_sd)
    if rate <= 0 or system.p_sr == 0:
        return 0
    return int(min(_TABLE_FOLDS / rate, _LONGEST_SWEEP * caps.r))


def _checked_ages(given: np.ndarray) -> Ages:
    if given.ndim not in (1, 2) or given.shape[-1] != 3 or given.dtype.kind not in "iuf":
        raise ValueError(f"ages must be numbers of shape (n, 3), got {given.dtype} of shape {given.shape}")
    states = np.atleast_2d(given)
    valid = are_ages(states) & (states <= _LARGEST_AGE).all(axis=1)
    if not valid.all():
        wrong = tuple(states[np.argmin(valid)].tolist())
        raise ValueError(f"ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d, got {wrong}")
    return states.astype(np.int64)


@compiled
def _look_up(table: Table, flat_ages: Ages, actions: Actions) -> tuple[Floats, bool]:
    """The regrets that the table holds, and whether any is missing.

    `RecordGap` calls this for every slot. The first loop has no branches and the second does the reading, so that the
    first is compiled to vector instructions: that takes an eighth less time than one plain loop.
    """
    layers, rows, columns, _ = table.shape
    cells = table.ravel()
    past_the_end = len(cells)
    places = np.empty(len(actions), np.uint32)
    any_missing = False
    for i in range(len(actions)):
        s, r, d = ages_of(flat_ages, i)
        column = r if r < d else NOTHING_NEW
        state = (d * rows + s) * columns + column if s < d else 0
        missing = (s < d) & ((d >= layers) | (s >= rows) | (column >= columns))
        places[i] = past_the_end if missing else state * _ACTIONS + actions[i]
        any_missing |= missing
    regrets = np.empty(len(actions))
    for i in range(len(actions)):
        regrets[i] = cells[places[i]] if places[i] < past_the_end else _NOT_IN_TABLE
    return regrets, any_missing


@compiled
def _work_out_missing(known: KnownValues, flat_ages: Ages, actions: Actions, regrets: Floats) -> None:
    last_state = (0, 0, 0)  # none yet
    values = (0.0, 0.0, 0.0)
    for i in range(len(regrets)):
        if regrets[i] != _NOT_IN_TABLE:
            continue
        s, r, d = ages_of(flat_ages, i)
        if (s, r, d) != last_state:  # `of_all_actions` asks about each state three times in a row
            last_state = (s, r, d)
            values = values_at_large_ages(known, s, r, d)
        regrets[i] = values[actions[i]] - min(values)


@compiled
def _fill(table: Table, known: KnownValues, entries: Floats, first_d: int) -> None:
    """Fills the table and the known values in one optimistic sweep, down from the layer `first_d`."""
    parameters = known.parameters
    delivered = post_delivery_values(parameters, entries)
    layer = np.zeros(entries.shape)
    above = np.zeros(entries.shape)
    nothing_pending = 0.0  # h of (d, d, d)
    for d in range(first_d, -1, -1):
        waiting = over_arrival(parameters, above[0, NOTHING_NEW], nothing_pending)
        if d < len(known.nothing_pending):
            known.nothing_pending[d, 0] = waiting
            for s in range(min(d, known.overheard.shape[1])):
                known.without_relay[d, s] = post_decision_without_relay(parameters, above, s)
                known.overheard[d, s] = post_decision(parameters, above, s, s)
        if d < len(table):
            _fill_table_layer(parameters, d, above, delivered, table[d])
        nothing_pending = d - known.gain + waiting
        fill_layer(parameters, d, known.gain, above, delivered, True, layer)
        round_down_edges(layer, d, entries)
        layer, above = above, layer
    # With nothing pending, every outcome leads to the same state, so only the transmit cost sets the actions apart.
    _store_regrets(table[0, 0, 0], action_values(parameters, 0.0, 0.0, 0.0, 0.0))


@inlined
def _fill_table_layer(parameters: Parameters, d: int, above: Floats, delivered: Floats, cells: Table) -> None:
    for s in range(min(d, len(cells))):
        _store_regrets(cells[s, NOTHING_NEW], values_without_relay(parameters, above, delivered, s))
        row = row_at(parameters, above, delivered, s)
        row_cells = cells[s, max(s, 1) : d]
        for i in range(len(row_cells)):
            _store_regrets(row_cells[i], values_with_relay(parameters, row, i))


@inlined
def _store_regrets(cell: Table, values: ActionValues) -> None:
    for action in range(_ACTIONS):
        cell[action] = values[action] - min(values)
