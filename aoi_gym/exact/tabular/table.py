"""The finite table of a source whose ages saturate at caps.

A search from the start finds the states. In each one the rule gives the exact outcomes, and an age that passes its cap
is *clipped* back to it. The slot's cost is the rule's own, from before the clipping.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from aoi_gym.exact.tabular.limits import Limits
from aoi_gym.exact.tabular.moves import as_tuples, joined_moves
from aoi_gym.model import Floats, Outcome, Source, States
from aoi_gym.model.custom import ABSENT, StateIndex, with_room
from aoi_gym.model.layout import Indices

_NO_CAP = np.iinfo(np.int64).max
_BATCH = 128  # states that are worked out between two looks at the limits
_OTHER_FIELD_WEIGHT = 1000.0  # of a field that is no age, in the distance between states: it should match if it can


class Table:
    """A Markov decision process with n states and the source's A actions. State 0 is the start.

    Attributes:
        source: The source.
        caps: The cap of each field that has one.
        states: (n, fields).
        transitions: (n·A, n). Row `state * A + action` holds the chances of the next states.
        costs: (n, A). The expected cost of the slot.
        clipping: For each capped field, (n, A): the chance that the slot clips it.
    """

    def __init__(
        self,
        source: Source,
        caps: Mapping[str, int],
        states: States,
        transitions: sparse.csr_array,
        costs: Floats,
        clipping: dict[str, Floats],
    ) -> None:
        self.source = source
        self.caps = dict(caps)
        self.states = states
        self.transitions = transitions
        self.costs = costs
        self.clipping = clipping
        self._ceiling = _ceiling(source, caps)
        self._index = StateIndex(len(source.fields))
        self._index.add(states)

    def __len__(self) -> int:
        return len(self.states)

    def find(self, states: States) -> Indices:
        """The row of each state as it is, or `ABSENT`."""
        return self._index.find(states)

    def rows_of(self, states: States) -> Indices:
        """A row for any state: that of the clipped state, or of the nearest one if the table lacks it."""
        clipped = np.minimum(states, self._ceiling)
        rows = self._index.find(clipped)
        lacking = rows == ABSENT
        if lacking.any():
            _, rows[lacking] = self._tree.query(clipped[lacking] * self._weights)
        return rows

    def chain(self, actions: Indices) -> sparse.csr_array:
        """(n, n). The transitions when each state takes its own action."""
        return self.transitions[np.arange(len(self)) * self.costs.shape[1] + actions]

    def part(self, rows: Indices) -> "Table":
        """The table of some states that no action leads out of."""
        actions = self.costs.shape[1]
        moves = (rows[:, None] * actions + np.arange(actions)).ravel()
        clipping = {field: chances[rows] for field, chances in self.clipping.items()}
        transitions = self.transitions[moves][:, rows]
        return Table(self.source, self.caps, self.states[rows], transitions, self.costs[rows], clipping)

    def graph(self) -> sparse.csr_array:
        """(n, n). Not zero where some action can lead from one state to the other."""
        return _any_action(self.transitions, self.costs.shape[1])

    @cached_property
    def _weights(self) -> Floats:
        return np.where(self._ceiling == _NO_CAP, _OTHER_FIELD_WEIGHT, 1.0)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.states * self._weights)


class Explorer:
    """Makes a source's tables, and keeps the rule's outcomes from one to the next. It serves one thread at a time."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._met = StateIndex(len(source.fields))  # each state that was worked out, and each unclipped successor
        self._worked_out: list[int] = []  # their numbers; the arrays below hold their moves in this order
        self._costs: list[Floats] = []
        self._counts: list[Indices] = []
        self._chances: list[Floats] = []
        self._successors: list[np.ndarray] = []

    def table(self, caps: Mapping[str, int], limits: Limits | None = None) -> Table:
        """The table with these caps. A field without one must be bounded.

        Raises:
            TooLargeError: The table is past the limits.
        """
        ceiling = _ceiling(self.source, caps)
        start = self._met.add(np.minimum([self.source.start], ceiling))
        self._search(start, ceiling, limits or Limits(self.source))
        return self._assemble(int(start[0]), caps)

    def outcomes_of(self, states: States) -> Iterable[Sequence[Outcome]]:
        """Of each action in the first state, then of each in the second, and so on."""
        actions = range(len(self.source.actions))
        outcomes_once = self.source.outcomes_once
        return (outcomes_once(state, action) for state in as_tuples(states) for action in actions)

    def _search(self, start: Indices, ceiling: States, limits: Limits) -> None:
        """Works out each state that a clipped move leads to, beginning with all that is known within the caps."""
        known = np.array(self._worked_out, np.intp)
        is_done = np.zeros(len(self._met), np.bool_)
        is_done[known] = True
        is_target = np.zeros(len(self._met), np.bool_)
        if len(known):
            within = (self._met.states[known] <= ceiling).all(axis=1)
            counts = _joined(self._counts).reshape(len(known), -1).sum(axis=1)
            is_target[_joined(self._successors)[np.repeat(within, counts)]] = True
        is_target[start] = True
        targets = np.flatnonzero(is_target)
        outcomes = sum(map(len, self._chances))
        while True:
            clipped = np.unique(self._met.add(np.minimum(self._met.rows[targets], ceiling)))
            is_done = with_room(is_done, len(self._met))
            new = clipped[~is_done[clipped]]
            if not len(new):
                return
            is_done[new] = True
            found = []
            for first in range(0, len(new), _BATCH):
                found.append(self._work_out(new[first : first + _BATCH], limits))
                outcomes += len(found[-1])
                limits.check_size(self._met.states, len(self._worked_out), outcomes)
                if limits.progress:
                    waiting = max(len(new) - first - _BATCH, 0)
                    limits.progress(len(self._worked_out), len(self._worked_out) + waiting + len(new))
            targets = np.unique(np.concatenate(found))

    def _work_out(self, numbers: Indices, limits: Limits) -> np.ndarray:
        """Stores the moves of these states, and returns the numbers of their successors."""
        states = self._met.rows[numbers]
        limits.check_bounded(states[-1].tolist())
        moves = joined_moves(self.outcomes_of(states))
        successors = self._met.add(moves.successors).astype(np.int32)
        self._worked_out += numbers.tolist()
        self._costs.append(moves.costs)
        self._counts.append(moves.counts)
        self._chances.append(moves.chances)
        self._successors.append(successors)
        return successors

    def _assemble(self, start: int, caps: Mapping[str, int]) -> Table:
        """Keeps the states that the start leads to, in the order of a breadth-first search."""
        actions = len(self.source.actions)
        met = self._met.states
        known = np.array(self._worked_out)
        place = np.zeros(len(met), np.int32)  # among the states that were worked out
        place[known] = np.arange(len(known))
        # A successor whose clipped state is unknown belongs to a state past the caps, which the search never reaches.
        clipped_place = place[self._met.find(np.minimum(met, _ceiling(self.source, caps)))]
        starts = np.append(0, np.cumsum(_joined(self._counts))).astype(np.int32)
        chances = _joined(self._chances)
        unclipped = sparse.csr_array((chances, _joined(self._successors), starts), (len(known) * actions, len(met)))
        clipped = sparse.csr_array((chances, clipped_place[unclipped.indices], starts), (len(starts) - 1, len(known)))

        order = breadth_first_order(_any_action(clipped, actions), place[start], return_predecessors=False)
        row = np.zeros(len(known), np.int32)
        row[order] = np.arange(len(order))
        moves = (order[:, None] * actions + np.arange(actions)).ravel()
        kept = clipped[moves]
        transitions = sparse.csr_array((kept.data, row[kept.indices], kept.indptr), (len(moves), len(order)))
        clipping = {}
        for field, cap in caps.items():
            is_past = met[:, self.source.fields.index(field)] > cap
            clipping[field] = (unclipped @ is_past.astype(float))[moves].reshape(-1, actions)
        costs = _joined(self._costs)[moves].reshape(-1, actions)
        return Table(self.source, caps, met[known[order]], transitions, costs, clipping)


def _ceiling(source: Source, caps: Mapping[str, int]) -> States:
    return np.array([caps.get(field, _NO_CAP) for field in source.fields], np.int64)


def _any_action(transitions: sparse.csr_array, actions: int) -> sparse.csr_array:
    """Joins the rows of each state. An entry may then stand more than once."""
    size = transitions.shape[1]
    starts = transitions.indptr[::actions].copy()
    return sparse.csr_array((transitions.data, transitions.indices, starts), (size, size))


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """The parts as one array, which also takes their place in the list."""
    if len(parts) > 1:
        parts[:] = [np.concatenate(parts)]
    return parts[0]
