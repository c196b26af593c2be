"""Remembers what a rule gave, so that a slot is a look-up and no call of Python code.

There are two stores: a dict for one state at a time, and arrays for compiled steps of many copies. A store that is full
is emptied. That costs time and changes no result, since the rule gives the same outcomes in the same order again.
"""

import threading
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model.custom.index import ABSENT, Buckets, StateIndex, bucket_of, with_room
from aoi_gym.model.custom.rule import Rule, State
from aoi_gym.model.layout import Actions, Flags, Floats, Indices, States
from aoi_gym.model.system import Outcome, pick
from aoi_gym.support import checks, compiled

MAX_BYTES = 64 * 2**20
"""What each of the two stores may hold. With the arrays' spare rows, a system stays below 200 MB."""

# What CPython takes for a dict entry with its key, for an Outcome with its floats and tuple, and for a field. A field
# above 256 takes up to 32 bytes more, but is seldom more than an age or two.
_MOVE_BYTES = 250
_OUTCOME_BYTES = 170
_FIELD_BYTES = 24

_BATCH = 256  # new moves that enter the arrays together, which spreads NumPy's cost of a call


class Memory:
    """The outcomes and the useful actions of the states that were met. Threads may share it."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.listed: dict[tuple[State, int], tuple[Outcome, ...]] = {}
        self._listed_bytes = 0
        self._arrays = _Arrays(rule)
        self._lock = threading.RLock()

    def outcomes(self, state: State, action: int) -> tuple[Outcome, ...]:
        with self._lock:
            if known := self.listed.get((state, action)):
                return known
            action = checks.whole("action", action, 0, len(self.rule.actions) - 1)
            state = self.rule.plain_state(state)
            outcomes = self.rule.outcomes(state, action)
            size = _MOVE_BYTES + len(outcomes) * _OUTCOME_BYTES + (len(outcomes) + 1) * len(state) * _FIELD_BYTES
            if self._listed_bytes + size > MAX_BYTES:
                self.listed.clear()
                self._listed_bytes = 0
            self.listed[state, action] = outcomes
            self._listed_bytes += size
            return outcomes

    def step(self, states: States, actions: Actions, uniforms: Floats) -> tuple[States, Floats]:
        states = np.ascontiguousarray(states, np.int64)
        actions = np.ascontiguousarray(actions, np.int64)
        uniforms = np.ascontiguousarray(uniforms, np.float64)
        copies = len(states)
        if (states.shape, actions.shape, uniforms.shape) != ((copies, len(self.rule.fields)), (copies,), (copies,)):
            raise ValueError(f"each state of {len(self.rule.fields)} fields needs one action and one uniform number")
        after = np.empty_like(states)
        costs = np.empty(copies)
        with self._lock:
            new_moves = {}
            for copy in self._arrays.step(states, actions, uniforms, after, costs):
                move = (tuple(states[copy].tolist()), int(actions[copy]))
                new_moves[move] = self.outcomes(*move)
                _, after[copy], costs[copy] = pick(new_moves[move], uniforms[copy])
                if len(new_moves) == _BATCH:
                    self._store(new_moves)
            if new_moves:
                self._store(new_moves)
        return after, costs

    def useful_actions(self, states: States) -> Flags:
        with self._lock:
            flags = self._arrays.useful_actions(states)
            self._empty_full_arrays()
        return flags

    def _store(self, new_moves: dict[tuple[State, int], tuple[Outcome, ...]]) -> None:
        self._arrays.add(list(new_moves), list(new_moves.values()))
        self._empty_full_arrays()
        new_moves.clear()

    def _empty_full_arrays(self) -> None:
        if self._arrays.bytes_used() > MAX_BYTES:
            self._arrays = _Arrays(self.rule)


class _Arrays:
    """The store that compiled code reads.

    Attributes:
        spans: For each state and action, its first outcome and how many it has, which is 0 until they are known.
        useful: For each state, the flags of its actions. None is set until they are known.
        totals: For each outcome, its chance plus those of the move's earlier outcomes.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.index = StateIndex(len(rule.fields))
        self.spans = np.zeros((0, len(rule.actions), 2), np.int32)
        self.useful = np.zeros((0, len(rule.actions)), np.bool_)
        self.outcome_count = 0
        self.totals = np.zeros(0)
        self.costs = np.zeros(0)
        self.successors = np.zeros((0, len(rule.fields)), np.int64)

    def bytes_used(self) -> int:
        state_bytes = 8 * len(self.rule.fields)
        per_state = state_bytes + 9 * len(self.rule.actions) + 32  # a span and a flag an action, and up to 8 buckets
        return len(self.index) * per_state + self.outcome_count * (state_bytes + 16)

    def step(self, states: States, actions: Actions, uniforms: Floats, after: States, costs: Floats) -> list[int]:
        """Fills `after` and `costs` for the copies whose move is known, and returns the others."""
        unknown = np.empty(len(states), np.intp)
        store = (self.index.buckets, self.index.rows, self.spans, self.totals, self.successors, self.costs)
        count = _step_known(*store, states, actions, uniforms, after, costs, unknown)
        return unknown[:count].tolist()

    def add(self, moves: Sequence[tuple[State, int]], outcomes: Sequence[Sequence[Outcome]]) -> None:
        numbers = self._numbers(np.array([state for state, _ in moves]))
        actions = [action for _, action in moves]
        counts = np.array([len(each) for each in outcomes])
        first = self.outcome_count
        end = first + int(counts.sum())
        self.totals = with_room(self.totals, end)
        self.costs = with_room(self.costs, end)
        self.successors = with_room(self.successors, end)
        self.totals[first:end] = [total for each in outcomes for total in accumulate(way.chance for way in each)]
        self.costs[first:end] = [way.cost for each in outcomes for way in each]
        self.successors[first:end] = [way.state for each in outcomes for way in each]
        self.outcome_count = end
        self.spans[numbers, actions] = np.column_stack([first + np.cumsum(counts) - counts, counts])

    def useful_actions(self, states: States) -> Flags:
        numbers = self.index.find(states)
        if (numbers == ABSENT).any():
            numbers = self._numbers(states)
        flags = self.useful.take(numbers, axis=0)
        known = flags @ np.ones(flags.shape[1], np.bool_)  # `any` along a short axis takes several times as long
        if known.all():
            return flags
        for number in np.unique(numbers[~known]):
            self.useful[number] = self.rule.useful_actions(tuple(self.index.rows[number].tolist()))
        return self.useful[numbers]

    def _numbers(self, states: States) -> Indices:
        # Room comes first, so that an interrupt never leaves a numbered state without a row for the kernel to read.
        self.spans = with_room(self.spans, len(self.index) + len(states))
        self.useful = with_room(self.useful, len(self.index) + len(states))
        return self.index.add(states)


@compiled
def _step_known(
    buckets: Buckets,
    rows: States,
    spans: NDArray[np.int32],
    totals: Floats,
    successors: States,
    outcome_costs: Floats,
    states: States,
    actions: Actions,
    uniforms: Floats,
    after: States,
    costs: Floats,
    unknown: Indices,
) -> int:
    """`pick` for each copy whose move is known. Lists the others in `unknown`, and returns how many they are."""
    unknown_count = 0
    for copy in range(len(states)):
        number = buckets[bucket_of(buckets, rows, states, copy)]
        action = actions[copy]
        if number == ABSENT or not 0 <= action < spans.shape[1] or spans[number, action, 1] == 0:
            unknown[unknown_count] = copy
            unknown_count += 1
            continue
        first = spans[number, action, 0]
        last = first + spans[number, action, 1] - 1
        chosen = first
        for outcome in range(first, last):  # counting needs no branch, which the processor would guess wrongly
            chosen += totals[outcome] <= uniforms[copy]
        costs[copy] = outcome_costs[chosen]
        for column in range(states.shape[1]):
            after[copy, column] = successors[chosen, column]
    return unknown_count
