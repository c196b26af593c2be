"""The Whittle indices of a custom source. Each state's is worked out when it is first met, and then remembered."""

from itertools import groupby
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from aoi_agents.schedulers.whittle.ladder import Reading, Rung, UsualPrices, gains_of, indices_of, is_in_table
from aoi_gym.exact.bounds import PricedCustom
from aoi_gym.exact.tabular import all_moves_of
from aoi_gym.model import Actions, Floats, Source, States

_MOST_REMEMBERED = 2**18  # states, or about 50 MB. When that is full, all are forgotten
_FIRST_STATES = 2000  # nearest to the start, which tell at once whether the source is indexable

_FOR_THE_OLDER = 1e-4
"""Past a deadline all indices tie, and the first sources would be served for ever. So an index rises by this share for
each factor of e in the age. That is above the solver's rounding, and far below the error of the ladder."""


class _Section(NamedTuple):
    """Neighbouring rungs that were solved on one table."""

    first: PricedCustom
    h: Floats
    """(the table's states, rungs)."""


class CustomIndices:
    """Keeps a source's ladder.

    Attributes:
        is_indexable: As far as the states show that have been met.
    """

    def __init__(self, source: Source, ladder: list[Rung], usual: UsualPrices) -> None:
        self._source = source
        self._prices = np.array([rung.price for rung in ladder])
        self._optima = np.array([rung.solved.lower for rung in ladder])
        self._sections = _sections_of(ladder)
        self._usual = usual
        self._known: dict[bytes, tuple[float, int]] = {}
        self.is_indexable = True
        self.look_up(_states_near_start(source))

    def look_up(self, states: States) -> tuple[Floats, Actions]:
        """For (n, fields) states, the index at the weight 1 and the source's own action."""
        capped = self._sections[-1].first.capped(states)
        indices, actions = self._within_caps(capped)
        for row in np.flatnonzero((capped != states).any(axis=1)):
            indices[row] *= self._growth(capped[row], states[row])
        oldest_ages = states[:, self._source.layout.is_age].max(axis=1, initial=0)
        return indices * (1 + _FOR_THE_OLDER * np.log1p(oldest_ages)), actions

    def _within_caps(self, states: States) -> tuple[Floats, Actions]:
        states = np.ascontiguousarray(states, np.int64)
        keys = states.view(f"V{states.itemsize * states.shape[1]}").ravel().tolist()
        known = self._known if len(self._known) < _MOST_REMEMBERED else {}
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            indices, actions, is_indexable = indices_of(self._read(states[list(new.values())]), self._usual)
            self.is_indexable &= is_indexable
            known.update(zip(new, zip(indices.tolist(), actions.tolist(), strict=True), strict=True))
        self._known = known
        found = np.array([known[key] for key in keys]).reshape(len(keys), 2)
        return found[:, 0], found[:, 1].astype(np.int64)

    def _read(self, states: States) -> Reading:
        """`ladder.read`, with the rule's outcomes taken once for all rungs, of which there can be two hundred."""
        moves = all_moves_of(self._source, states)
        starts = np.append(0, np.cumsum(moves.counts))
        futures = []
        in_table = []
        for first, h in self._sections:
            rows = first.values.table.rows_of(moves.successors)
            futures.append(sparse.csr_array((moves.chances, rows, starts), (len(moves.costs), len(h))) @ h)
            in_table += [is_in_table(first, states)] * h.shape[1]
        action_values = (moves.costs + np.hstack(futures).T).reshape(len(self._prices), len(states), -1)
        free_gains, best_transmissions = gains_of(action_values)
        gains = free_gains - self._prices[:, None]
        return Reading(self._prices, self._optima, gains, best_transmissions, np.array(in_table))

    def _growth(self, capped: States, state: States) -> float:
        """By how much the index grows from the end of the largest table to a state beyond.

        A delivery saves the slot's cost for about as many slots as the age, so the index goes as their product.
        Where the cost has stopped growing, as past a deadline, so has the index.
        """
        costs = [self._cost_of_silence(each) for each in (capped, state)]
        if costs[1] <= costs[0]:
            return 1.0
        beyond = state != capped
        ageing = float(np.max(np.abs(state[beyond]) / np.maximum(np.abs(capped[beyond]), 1)))
        return ageing * costs[1] / costs[0] if costs[0] > 0 else ageing**2

    def _cost_of_silence(self, state: States) -> float:
        outcomes = self._source.outcomes(tuple(state.tolist()), len(self._source.actions) - 1)
        return sum(outcome.chance * outcome.cost for outcome in outcomes)


def _sections_of(ladder: list[Rung]) -> list[_Section]:
    solved = [cast(PricedCustom, rung.solved) for rung in ladder]
    groups = [list(group) for _, group in groupby(solved, key=lambda each: each.values.table)]
    return [_Section(group[0], np.column_stack([each.values.h for each in group])) for group in groups]


def _states_near_start(source: Source) -> States:
    """By a breadth-first search."""
    states = [tuple(source.start)]
    seen = set(states)
    for state in states:
        if len(states) >= _FIRST_STATES:
            break
        for action in range(len(source.actions)):
            for outcome in source.outcomes(state, action):
                if outcome.state not in seen:
                    seen.add(outcome.state)
                    states.append(outcome.state)
    return np.array(states, np.int64)
