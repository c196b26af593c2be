"""The outcomes of a batch of moves by the uncapped rule, as arrays. A *move* is a state with an action."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from aoi_gym.model import Actions, Floats, Outcome, Source, States
from aoi_gym.model.layout import Indices

State = tuple[int, ...]


class Moves(NamedTuple):
    """Move i has `counts[i]` outcomes, which follow those of the earlier moves in `chances` and `successors`."""

    costs: Floats
    """The expected cost of each move."""
    counts: Indices
    chances: Floats
    successors: States

    def expected(self, values: Floats) -> Floats:
        """For each move, the mean of a value that is given for each outcome."""
        return np.add.reduceat(self.chances * values, np.cumsum(self.counts) - self.counts)


def joined_moves(moves: Iterable[Sequence[Outcome]]) -> Moves:
    """From the outcomes of each move, of which there must be one at least."""
    costs = []
    counts = []
    chances: list[float] = []
    successors: list[State] = []
    for outcomes in moves:
        own_chances, own_successors, _ = zip(*outcomes, strict=True)
        costs.append(expected_cost(outcomes))
        counts.append(len(outcomes))
        chances += own_chances
        successors += own_successors
    fields = np.fromiter(chain.from_iterable(successors), np.int64).reshape(len(successors), -1)
    return Moves(np.array(costs), np.array(counts, np.intp), np.array(chances), fields)


def moves_of(source: Source, states: States, actions: Actions) -> Moves:
    """One action in each state."""
    return joined_moves(map(source.outcomes, as_tuples(states), actions.tolist()))


def all_moves_of(source: Source, states: States) -> Moves:
    """Each action in the first state, then each in the second, and so on."""
    actions = range(len(source.actions))
    return joined_moves(source.outcomes(state, action) for state in as_tuples(states) for action in actions)


def as_tuples(states: States) -> list[State]:
    return list(map(tuple, states.tolist()))


def expected_cost(outcomes: Sequence[Outcome]) -> float:
    """Exact where all outcomes cost the same, so that rounding never favours an action at a huge cost."""
    likeliest = max(outcomes).cost
    total = 0.0
    for chance, _, cost in outcomes:
        total += chance * (cost - likeliest)
    return likeliest + total
