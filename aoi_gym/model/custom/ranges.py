"""Finds the values that a custom system's fields take, so that a capped observation can have a tight `Box`."""

from typing import NamedTuple

import numpy as np

from aoi_gym.model.custom.rule import Rule, State

_HIGHEST_AGE = 6  # in the search. The other fields seldom care, and a relay then has under a hundred sets of ages
_MOST_OUTCOMES = 100_000  # which take about a second


class Ranges(NamedTuple):
    lowest: list[int]
    highest: list[int]


def find_ranges(rule: Rule, start: State, age_columns: list[int]) -> Ranges | None:
    """Visits every state that can be reached while the ages saturate. None if that cannot be done."""
    states = [start]
    met = {start}
    outcomes = 0
    for state in states:
        try:
            successors = [way.state for action in range(len(rule.actions)) for way in rule.outcomes(state, action)]
        except Exception:  # a saturated state may be one that cannot occur; a real mistake is raised when it is played
            return None
        outcomes += len(successors)
        if outcomes > _MOST_OUTCOMES:
            return None
        for successor in successors:
            saturated = _saturated(successor, age_columns)
            if saturated not in met:
                met.add(saturated)
                states.append(saturated)
    return Ranges(np.min(states, axis=0).tolist(), np.max(states, axis=0).tolist())


def _saturated(state: State, age_columns: list[int]) -> State:
    fields = list(state)
    for column in age_columns:
        fields[column] = min(fields[column], _HIGHEST_AGE)
    return tuple(fields)
