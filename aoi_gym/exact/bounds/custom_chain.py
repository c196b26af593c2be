"""A custom source as one axis of a joint table: its own table, with caps far lower than `solve` would take.

Nothing is known about the user's rule, so two things that are proven for a relay are checked here: that the caps can
only lower the optimum, and that they do not hide a cost which begins at a higher age.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from aoi_gym.errors import ConvergenceError, NoOptimumError, TooLargeError
from aoi_gym.exact import tabular
from aoi_gym.exact.bounds.subproblem import Chain, Spread
from aoi_gym.exact.tabular import Explorer, Limits, Table
from aoi_gym.exact.tabular.moves import moves_of
from aoi_gym.exact.tabular.truncation import grown, walks
from aoi_gym.model import Actions, Floats, Source, States
from aoi_gym.model.custom import ABSENT, StateIndex

_ENOUGH_OUTCOMES = 300_000  # of a chain, or two seconds of the rule's calls. No joint table could sweep a larger one
_WAITING_SHARE = 0.1  # waiting for other sources lengthens an age's tail by this share of its mean
_COARSEST = 4.0  # the rarity at which each cap is its age's mean
_SAME_OPTIMUM = 3e-4  # relative: as close as a joint table must have settled
_SAME_VALUE = 1e-4  # relative: above what value iteration leaves


class CustomChain(Chain):
    """`solved` is the source's subproblem at the network's price, on a table whose caps hardly matter."""

    def __init__(self, table: Table, solved: tabular.Values) -> None:
        self.table = table
        self.states = table.states
        self.actions = range(len(table.source.actions))
        self._solved = solved

    def spread(self, states: States) -> Spread:
        return Spread(np.arange(len(states) + 1), self.table.rows_of(states), np.ones(len(states)))

    def step(self, states: States, actions: Actions) -> tuple[Floats, Spread]:
        """The rule is asked once for each different move."""
        from scipy import sparse

        distinct = StateIndex(states.shape[1] + 1)
        which = distinct.add(np.column_stack([states, actions]))
        moves = moves_of(self.table.source, distinct.states[:, :-1], distinct.states[:, -1])
        entries = (moves.chances, self.table.rows_of(moves.successors), np.append(0, np.cumsum(moves.counts)))
        transitions = sparse.csr_array(entries, (len(distinct), len(self.table)))
        transitions.sum_duplicates()
        own = transitions[which]
        return moves.costs[which], Spread(own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data)

    @cached_property
    def is_optimistic(self) -> bool:  # type: ignore[override]
        return clipping_never_costs(self._solved, self.table.caps)

    @cached_property
    def shows_all_costs(self) -> bool:  # type: ignore[override]
        try:
            alone = tabular.iterate(self.table, self._solved.price, self._solved)
        except (NoOptimumError, ConvergenceError):  # the caps' doing, as the larger table has one optimum
            return False
        is_same = math.isclose(alone.optimum, self._solved.optimum, rel_tol=_SAME_OPTIMUM)
        return is_same and not self._hides_a_later_cost()

    def _hides_a_later_cost(self) -> bool:
        """Whether silence costs the same just past the caps as at them, but not further on, as before a deadline."""
        source = self.table.source
        silence = len(source.actions) - 1
        states = walks(source)[silence]
        clipped = self.table.states[self.table.rows_of(states)]
        actions = np.full(len(states), silence)
        differs = moves_of(source, states, actions).costs != moves_of(source, clipped, actions).costs
        first = differs.argmax()
        return bool(differs.any() and not (states[first] == clipped[first] + 1).any())


class CustomChains:
    """Makes one source's chains. Many rarities lead to the same caps, so the chains are kept."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._explorer = Explorer(source)
        self._chains: dict[tuple[tabular.Values, tuple[int, ...]], CustomChain] = {}

    def chain(self, solved: tabular.Values, states: States, visits: Floats, rarity: float) -> CustomChain:
        """`visits` is the share of the slots that the source spends in each of `states`, near the network's price.

        Raises:
            TooLargeError: The last chain was as large as is of use.
        """
        source = self._source
        caps = {}
        for field in source.ages:
            column = source.fields.index(field)
            caps[field] = max(_cap_of(states[:, column], visits, rarity), source.start[column] + 1)
        key = (solved, tuple(caps.values()))
        if key not in self._chains:
            if any(chain.table.transitions.nnz > _ENOUGH_OUTCOMES for chain in self._chains.values()):
                raise TooLargeError(f"{source} has too many states for a joint table")
            self._chains[key] = CustomChain(grown(self._explorer, solved.table, caps, Limits(source)), solved)
        return self._chains[key]


def clipping_never_costs(values: tabular.Values, caps: Mapping[str, int]) -> bool:
    """Whether no action's value rises, in any state of a table, when the ages are clipped at these lower caps."""
    table = values.table
    ceiling = [caps.get(field, np.iinfo(np.int64).max) for field in table.source.fields]
    rows = table.find(np.minimum(table.states, ceiling))
    true_values = values.q[rows != ABSENT]
    clipped_values = values.q[rows[rows != ABSENT]]
    allowed = _SAME_VALUE * (abs(values.optimum) + np.abs(true_values) + np.abs(values.q[0]).max())
    return bool((clipped_values <= true_values + allowed).all())


def _cap_of(ages: States, visits: Floats, rarity: float) -> int:
    """Where the chance of a higher age has fallen to about `rarity`, if the tail is exponential."""
    mean = float(visits @ ages)
    deviation = math.sqrt(visits @ (ages - mean) ** 2)
    tail = deviation + _WAITING_SHARE * abs(mean)
    return math.ceil(mean + max(tail, 1) * max(math.log(_COARSEST / rarity), 0))
