"""Looks past the caps for states with no way back, as in a rule whose node dies once its age is above 200.

Such states decide the long run however rarely they are entered, so the regret past a cap, which is weighted by its
chance, says nothing about them. A *mode* is a value of all the fields that are no ages. A *trap* is a mode that the
table lacks, and from which a long random walk finds none that the table has.
"""

import random

import numpy as np

from aoi_gym.exact.tabular.excursions import HUGE_COST, LONG_WALK, at_cap, ladder
from aoi_gym.exact.tabular.moves import State
from aoi_gym.exact.tabular.table import Table
from aoi_gym.model import pick
from aoi_gym.model.custom import ABSENT, StateIndex

_RUNG_RATIO = 4  # coarse, as what a rule does from some age on, it also does at the next rung


def caps_for_a_trap(table: Table) -> dict[str, int]:
    """A higher cap with which the table would hold a trap, if one is found."""
    source = table.source
    if not table.caps or len(source.ages) == len(source.fields):
        return {}
    modes = _Modes(table)
    for field in table.caps:
        column = source.fields.index(field)
        for origin in at_cap(table, field):
            for rung in ladder(source, origin, column, _RUNG_RATIO, with_ceiling=True):
                if modes.leads_to_trap(rung):
                    return {field: rung[column]}
    return {}


class _Modes:
    """Those of a table, and those that were seen to lead back to them."""

    def __init__(self, table: Table) -> None:
        self._source = source = table.source
        self._columns = [column for column, field in enumerate(source.fields) if field not in source.ages]
        self._known = StateIndex(len(self._columns))
        self._known.add(table.states[:, self._columns])

    def leads_to_trap(self, state: State) -> bool:
        actions = range(len(self._source.actions))
        afters = [outcome.state for action in actions for outcome in self._source.outcomes(state, action)]
        return not all(self._finds_way_back(after) for after in self._unknown(afters))

    def _unknown(self, states: list[State]) -> list[State]:
        numbers = self._known.find(np.array(states)[:, self._columns])
        return [state for state, number in zip(states, numbers, strict=True) if number == ABSENT]

    def _finds_way_back(self, start: State) -> bool:
        generator = random.Random(0)
        state = start
        for _ in range(LONG_WALK):
            outcomes = self._source.outcomes(state, generator.randrange(len(self._source.actions)))
            if len(self._unknown([outcome.state for outcome in outcomes])) < len(outcomes):
                self._known.add(np.array([start])[:, self._columns])
                return True
            if any(abs(outcome.cost) > HUGE_COST**4 for outcome in outcomes):
                break
            state = pick(outcomes, generator.random()).state
        return False
