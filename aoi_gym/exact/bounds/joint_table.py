"""Relative value iteration on the joint state of a few sources, each of which is a finite `Chain`.

The values V have an axis for each source. The Bellman operator is (TV)(x) = min over the joint actions of the slot's
cost plus E[V(x′)]. For any V at all, the optimum lies between the least and the greatest of TV − V over the states
(Puterman, "Markov Decision Processes", section 8.5). So the iteration gives a bound wherever it is stopped.

The sources move independently once their actions are chosen. The expectation is therefore taken one axis at a time,
and the joint transitions are never stored.

Some joint states may be out of reach from the start, and have another optimum: two sensors that both sample every
fourth slot never change their offset. TV − V then fails to level out. Where that is suspected, the states in reach are
found, and the least and the greatest are taken over those alone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds.subproblem import Chain, Spread
from aoi_gym.model import Actions, Flags, Floats, Network, States
from aoi_gym.support import compiled

TOLERANCE = 5e-5
"""The relative width of TV − V at which the iteration has converged. It is a tenth of the accuracy that we state."""

_DAMPING = 0.9  # V takes this share of each step, so that it settles also where the best schedule is periodic
_CALL_WORK = 10_000  # calling a kernel from Python takes as long as so many multiplications in it
_ROUNDING = 1e-12  # of the value of the oldest state, allowed for in TV − V
_SMALLEST_SCALE = 1e-6  # of a slot's cost. An optimum below it is found to an absolute accuracy, as it may be 0
_SUSPECT_SWEEPS = 50  # without convergence, after which we look for states that are out of reach
_ROWS_AT_ONCE = 8192  # of a batch of regrets, so that their lists of next states stay in the cache


class Move(NamedTuple):
    """One source's action in each of its states. The costs are its share of the network's."""

    costs: Floats
    next_states: Spread


class JointTable:
    """The joint table of a network, with a chain for each source.

    Args:
        network: The network.
        chains: Its sources.
        coarser: Another table of this network, whose values are the start.

    Attributes:
        lower: The table's optimum is at least this.
        has_converged: Whether it is also within `TOLERANCE` of it.
        work: The multiplications so far.
        sweep_work: Those of one application of T.
    """

    def __init__(self, network: Network, chains: Sequence[Chain], coarser: "JointTable | None" = None) -> None:
        self._layout = network.layout
        self._chains = chains
        self._moves = [_moves_of(chain, share) for chain, share in zip(chains, network.layout.shares, strict=True)]
        self.lower = -math.inf
        self.has_converged = False
        self.work = 0
        self.sweep_work = self._work_from(len(chains) - 1, network.channels)
        self._values = coarser._values_on(chains) if coarser else np.zeros([len(chain.states) for chain in chains])

    @property
    def size(self) -> int:
        """The number of joint states."""
        return math.prod(len(chain.states) for chain in self._chains)

    def iterate(self, most_work: float) -> None:
        """Goes on until the values have converged, or `work` would pass `most_work`."""
        buffers = [np.empty_like(self._values) for _ in self._chains]
        backed_up = buffers[0]
        smallest_scale = _SMALLEST_SCALE * _typical_cost(self._moves)
        counted = np.ones(self.size, np.bool_)
        sweeps = 0
        while not self.has_converged and self.work + self.sweep_work <= most_work:
            self._apply(self._moves, self._values, buffers)
            least, greatest = _step_towards(backed_up.ravel(), self._values.ravel(), counted)
            rounding = _ROUNDING * abs(float(self._values.flat[-1]))
            width = TOLERANCE * max(abs(least), smallest_scale) + 2 * rounding
            self.lower = max(self.lower, least - rounding)
            self.has_converged = greatest - least <= width
            if self.has_converged and abs(self.lower) <= 2 * width:
                self.lower = 0.0  # else rounding could make an optimum of 0 the base of a percentage
            sweeps += 1
            if sweeps == _SUSPECT_SWEEPS and not self._layout.relays_only:  # relays keep no phase
                counted = self._in_reach(buffers, most_work)

    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        """For any states and their actions, cost + E[V(x′)] − V(x) by the true rule.

        V is bounded, so its terms cancel from slot to slot, and the long-run mean is the average cost.
        """
        costs = np.empty(len(states))
        for first in range(0, len(states), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            costs[rows] = self._shaped_costs(states[rows], actions[rows])
        return costs

    def _shaped_costs(self, states: States, actions: Actions) -> Floats:
        own_actions = self._layout.own_actions(actions)
        costs = np.zeros(len(states))
        now = []
        then = []
        for source, chain in enumerate(self._chains):
            own_states = states[:, self._layout.columns(source)]
            own_costs, next_states = chain.step(own_states, own_actions[:, source])
            costs += self._layout.shares[source] * own_costs
            now.append(chain.spread(own_states))
            then.append(next_states)
        return costs + self._mean_values(then) - self._mean_values(now)

    def _mean_values(self, spreads: list[Spread]) -> Floats:
        """The mean of V over the product of the sources' distributions."""
        offsets = np.cumsum([0] + [len(spread.rows) for spread in spreads[:-1]])
        starts = np.array([spread.starts for spread in spreads]) + offsets[:, None]
        rows = np.concatenate([spread.rows for spread in spreads])
        chances = np.concatenate([spread.chances for spread in spreads])
        return _mean_over_products(self._values.ravel(), np.array(self._values.shape), starts, rows, chances)

    def _in_reach(self, buffers: list[Floats], most_work: float) -> Flags:
        """The states that the start can lead to, or all if the work runs out.

        With the transitions reversed and no costs, T turns a set of states, marked −1, into that of their successors.
        """
        reversed_moves = [[_reversed(move) for move in moves] for moves in self._moves]
        start = self._layout.start[None]
        rows = [chain.spread(start[:, self._layout.columns(source)]).rows for source, chain in enumerate(self._chains)]
        reached = np.zeros(self._values.shape, np.bool_)
        reached[np.ix_(*rows)] = True
        while self.work + self.sweep_work <= most_work:
            self._apply(reversed_moves, -reached.astype(float), buffers)
            new = (buffers[0] < 0) & ~reached
            if not new.any():
                return reached.ravel()
            reached |= new
        return np.ones(self.size, np.bool_)

    def _apply(self, moves: list[list[Move]], values: Floats, buffers: list[Floats]) -> None:
        """Writes TV into `buffers[0]`. There is a buffer for each source."""

        def try_actions(source: int, free_channels: int, partial: Floats) -> None:
            """Those of the sources from this one down to 0. `partial` has the later sources' costs and expectations."""
            for move, channels_left in _choices(moves[source], free_channels):
                _expect(move, _around(partial, source), _around(buffers[source], source), source == 0)
                if source > 0:
                    try_actions(source - 1, channels_left, buffers[source])

        buffers[0].fill(math.inf)
        try_actions(len(moves) - 1, self._layout.channels, values)
        self.work += self.sweep_work

    def _work_from(self, source: int, free_channels: int) -> int:
        """That of trying the actions of the sources from this one down to 0."""
        work = 0
        for move, channels_left in _choices(self._moves[source], free_channels):
            own_states = len(move.costs)
            work += _CALL_WORK + (len(move.next_states.rows) + own_states) * (self.size // own_states)
            if source > 0:
                work += self._work_from(source - 1, channels_left)
        return work

    def _values_on(self, chains: Sequence[Chain]) -> Floats:
        """V at the states of other chains."""
        values = self._values
        for source, chain in enumerate(chains):
            move = Move(np.zeros(len(chain.states)), self._chains[source].spread(chain.states))
            moved = np.empty((*values.shape[:source], len(chain.states), *values.shape[source + 1 :]))
            _expect(move, _around(values, source), _around(moved, source), False)
            values = moved
        return values


def _moves_of(chain: Chain, share: float) -> list[Move]:
    moves = []
    for action in chain.actions:
        costs, next_states = chain.step(chain.states, np.full(len(chain.states), action))
        moves.append(Move(share * costs, next_states))
    return moves


def _choices(moves: list[Move], free_channels: int) -> list[tuple[Move, int]]:
    """What a source can do, and how many channels that leaves."""
    *transmissions, silence = moves
    if free_channels == 0:
        return [(silence, 0)]
    return [(silence, free_channels)] + [(move, free_channels - 1) for move in transmissions]


def _reversed(move: Move) -> Move:
    """From each state to those that lead to it, at no cost."""
    starts, rows, _ = move.next_states
    states = len(move.costs)
    origins = np.repeat(np.arange(states), np.diff(starts))[np.argsort(rows)]
    counts = np.bincount(rows, minlength=states)
    return Move(np.zeros(states), Spread(np.append(0, np.cumsum(counts)), origins, np.ones(len(rows))))


def _typical_cost(moves: list[list[Move]]) -> float:
    """The median size of a source's share of the cost, where that is not 0."""
    sizes = np.abs(np.concatenate([move.costs for own in moves for move in own]))
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 0.0


def _around(values: Floats, axis: int) -> Floats:
    """A view with three axes: all that come before this one, this one, and all that come after it."""
    return values.reshape(math.prod(values.shape[:axis]), values.shape[axis], -1)


@compiled
def _expect(move: Move, values: Floats, results: Floats, keeps_least: bool) -> None:
    """Writes the move's cost plus its expectation of `values` along the middle axis, or only where that is lower."""
    starts, rows, chances = move.next_states
    before, states, after = results.shape
    if after == 1 and not keeps_least:  # the last source. Without the innermost loops it takes a third of the time
        for i in range(before):
            for state in range(states):
                total = move.costs[state]
                for k in range(np.uint64(starts[state]), np.uint64(starts[state + 1])):
                    total += chances[k] * values[i, np.uint64(rows[k]), 0]
                results[i, state, 0] = total
        return

    totals = np.empty(after)
    for i in range(before):
        for state in range(states):
            for j in range(after):
                totals[j] = move.costs[state]
            for k in range(starts[state], starts[state + 1]):
                row = rows[k]
                chance = chances[k]
                for j in range(after):
                    totals[j] += chance * values[i, row, j]
            for j in range(after):
                results[i, state, j] = min(results[i, state, j], totals[j]) if keeps_least else totals[j]


@compiled
def _step_towards(backed_up: Floats, values: Floats, counted: Flags) -> tuple[float, float]:
    """Moves V towards TV in the counted states, with the first of them held still.

    Returns the least and the greatest of TV − V over those states, from before that.
    """
    first = counted.argmax()
    drift = backed_up[first] - values[first]
    least = drift
    greatest = drift
    for i in range(len(values)):
        if counted[i]:
            change = backed_up[i] - values[i]
            least = min(least, change)
            greatest = max(greatest, change)
            values[i] += _DAMPING * (change - drift)
    return least, greatest


@compiled
def _mean_over_products(
    values: Floats, shape: NDArray[np.int64], starts: NDArray[np.int64], rows: NDArray[np.int64], chances: Floats
) -> Floats:
    """`starts` has a row for each source. The combinations of their entries are counted through like an odometer."""
    sources = len(shape)
    means = np.zeros(starts.shape[1] - 1)
    entries = np.empty(sources, np.int64)
    for i in range(len(means)):
        for source in range(sources):
            entries[source] = starts[source, i]
        turning = 0
        while turning < sources:
            place = 0
            chance = 1.0
            for source in range(sources):
                place = place * shape[source] + rows[entries[source]]
                chance *= chances[entries[source]]
            means[i] += chance * values[place]

            turning = 0
            while turning < sources and entries[turning] + 1 == starts[turning, i + 1]:
                entries[turning] = starts[turning, i]
                turning += 1
            if turning < sources:
                entries[turning] += 1
    return means
