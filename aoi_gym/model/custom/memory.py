"""Remembers what a rule gave, so that a slot is a look-up and no call of Python code.

There are two stores: a dict for one state at a time, and arrays for compiled steps of many copies. A store that is full
is emptied. That costs time and changes no result, since the rule gives the same outcomes in the same order again.
"""

import math
import threading
from array import array
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model.custom.index import ABSENT, Buckets, StateIndex, bucket_of, with_room
from aoi_gym.model.custom.rule import Rule, State
from aoi_gym.model.layout import Actions, Flags, Floats, Indices, States
from aoi_gym.model.system import Outcome, pick
from aoi_gym.support import checks, compiled, inlined

MAX_BYTES = 64 * 2**20
"""What each of the two stores may hold. With the arrays' spare rows, a system stays below 200 MB."""

# What CPython takes for a dict entry with its key, for an Outcome with its floats and tuple, and for a field. A field
# above 256 takes up to 32 bytes more, but is seldom more than an age or two.
_MOVE_BYTES = 250
_OUTCOME_BYTES = 170
_FIELD_BYTES = 24
_LIST_BYTES = 120  # and for a dict entry of bytes

_BATCH = 64  # missed moves that enter the arrays together, which spreads NumPy's cost of a call
_BLOCK = 16  # totals that are searched by halving. Few moves have more outcomes
_HALVES = (8, 4, 2, 1)

Numbers = NDArray[np.uint32]


class Memory:
    """The outcomes and the useful actions of the states that were met. Threads may share it."""

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.listed: dict[tuple[State, int], tuple[Outcome, ...]] = {}
        self._listed_bytes = 0
        self._arrays = _Arrays(rule)
        self._missed: list[tuple[tuple[State, int], tuple[Outcome, ...]]] = []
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
            for copy in self._arrays.step(states, actions, uniforms, after, costs):
                outcomes = self._outcomes_for_arrays(tuple(states[copy].tolist()), int(actions[copy]))
                _, after[copy], costs[copy] = pick(outcomes, uniforms[copy])
        return after, costs

    def useful_actions(self, states: States) -> Flags:
        with self._lock:
            flags = self._arrays.useful_actions(states)
            self._empty_full_arrays()
        return flags

    def _outcomes_for_arrays(self, state: State, action: int) -> tuple[Outcome, ...]:
        outcomes = self.outcomes(state, action)
        self._missed.append(((state, action), outcomes))
        if len(self._missed) >= _BATCH:
            new_moves = dict(self._missed)
            self._missed = []
            self._arrays.add(list(new_moves), list(new_moves.values()))
            self._empty_full_arrays()
        return outcomes

    def _empty_full_arrays(self) -> None:
        if self._arrays.bytes_used() > MAX_BYTES:
            self._arrays = _Arrays(self.rule)


class _Arrays:
    """The store that compiled code reads. Its step waits mostly for memory, so all is kept as small as it can be.

    Attributes:
        moves: For each state and action: where its outcomes start, and where its totals start. The latter is 0 until
            they are known.
        useful: For each state, the flags of its actions. None is set until they are known.
        totals: Lists of summed chances, without the last. Each is filled up to whole blocks with NaN, which no number
            passes. Most moves toss the same coins, and so share a list. The list at 0 is empty, for the unknown moves.
        successors: For each outcome, the number of its state.
        costs: For each outcome.
    """

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.index = StateIndex(len(rule.fields))
        self.moves = np.zeros((0, len(rule.actions), 2), np.uint32)
        self.useful = np.zeros((0, len(rule.actions)), np.bool_)
        self.totals = np.full(_BLOCK, math.nan)
        self.successors = np.zeros(0, np.uint32)
        self.costs = np.zeros(0)
        self._landed = np.zeros(0, np.uint32)  # the numbers of the states that the last step ended in
        self._outcome_count = 0
        self._total_count = _BLOCK
        self._first_total_of: dict[bytes, int] = {}

    def bytes_used(self) -> int:
        per_state = 8 * len(self.rule.fields) + 9 * len(self.rule.actions) + 32  # and up to 8 buckets
        totals = 16 * self._total_count + _LIST_BYTES * len(self._first_total_of)
        return len(self.index) * per_state + 12 * self._outcome_count + totals

    def step(self, states: States, actions: Actions, uniforms: Floats, after: States, costs: Floats) -> list[int]:
        """Fills `after` and `costs` for the copies whose move is known, and returns the others."""
        if not self._outcome_count:
            return list(range(len(states)))
        if len(self._landed) != len(states):
            self._landed = np.zeros(len(states), np.uint32)
        chosen = np.empty(len(states), np.intp)
        _find_all(self.index.buckets, self.index.rows, self._landed, states, chosen)
        unknown = _pick_all(self.moves, self.totals, actions, uniforms, chosen)
        _land_all(self.successors, self.costs, chosen, self._landed, costs)
        self.index.rows.take(self._landed, axis=0, out=after, mode="clip")  # the usual mode would copy twice
        return unknown.tolist()

    def add(self, moves: Sequence[tuple[State, int]], outcomes: Sequence[Sequence[Outcome]]) -> None:
        ways = [way for each in outcomes for way in each]
        first = self._outcome_count
        end = first + len(ways)
        self.successors = with_room(self.successors, end)
        self.costs = with_room(self.costs, end)
        self.successors[first:end] = self._numbers(np.array([way.state for way in ways]))
        self.costs[first:end] = [way.cost for way in ways]
        self._outcome_count = end

        counts = np.array([len(each) for each in outcomes])
        first_outcomes = first + np.cumsum(counts) - counts
        first_totals = [self._first_total(each) for each in outcomes]
        numbers = self._numbers(np.array([state for state, _ in moves]))
        actions = [action for _, action in moves]
        self.moves[numbers, actions] = np.column_stack([first_outcomes, first_totals])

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
        self.moves = with_room(self.moves, len(self.index) + len(states))
        self.useful = with_room(self.useful, len(self.index) + len(states))
        return self.index.add(states)

    def _first_total(self, outcomes: Sequence[Outcome]) -> int:
        totals = array("d", accumulate(way.chance for way in outcomes[:-1]))
        totals.extend([math.nan] * (_BLOCK - len(totals) % _BLOCK))
        key = totals.tobytes()
        if key not in self._first_total_of:
            first = self._total_count
            self._total_count += len(totals)
            self.totals = with_room(self.totals, self._total_count)
            self.totals[first : self._total_count] = totals
            self._first_total_of[key] = first
        return self._first_total_of[key]


@compiled
def _find_all(buckets: Buckets, rows: States, guesses: Numbers, states: States, numbers: Indices) -> None:
    """Each state's number. Most copies are where they last landed, and checking that takes a quarter of a search."""
    for copy in range(len(states)):
        difference = 0
        for column in range(states.shape[1]):
            difference |= rows[guesses[copy], column] ^ states[copy, column]
        numbers[copy] = buckets[bucket_of(buckets, rows, states, copy)] if difference else guesses[copy]


@compiled
def _pick_all(moves: Numbers, totals: Floats, actions: Actions, uniforms: Floats, chosen: Indices) -> Indices:
    """`pick` for all copies: turns `chosen` from the numbers of their states into those of their outcomes.

    Returns the copies whose move is unknown, which get outcome 0. Fetching and searching are separate loops, so that
    the processor can wait for many fetches at once.
    """
    copies = len(chosen)
    unknown = np.empty(copies, np.intp)
    unknown_count = 0
    first_totals = np.zeros(copies, np.uint32)
    for copy in range(copies):
        state = np.uint64(chosen[copy])  # unsigned, which spares the check for a negative index
        action = np.uint64(actions[copy])
        if state < len(moves) and action < moves.shape[1] and moves[state, action, 1] > 0:
            chosen[copy] = moves[state, action, 0]
            first_totals[copy] = moves[state, action, 1]
        else:
            chosen[copy] = 0
            unknown[unknown_count] = copy
            unknown_count += 1

    for copy in range(copies):
        chosen[copy] += _totals_passed(totals, np.uint64(first_totals[copy]), uniforms[copy])
    return unknown[:unknown_count]


@inlined
def _totals_passed(totals: Floats, first: np.uint64, uniform: float) -> np.int64:
    """How many of a list's totals `uniform` reaches. It halves without a branch, in a third of a plain loop's time."""
    place = first
    while totals[place + np.uint64(_BLOCK - 1)] <= uniform:
        place += np.uint64(_BLOCK)
    for half in _HALVES:
        is_passed = totals[place + np.uint64(half - 1)] <= uniform
        place += np.uint64(half * is_passed)
    return np.int64(place - first)


@compiled
def _land_all(successors: Numbers, outcome_costs: Floats, chosen: Indices, landed: Numbers, costs: Floats) -> None:
    """Fills in, for each copy's outcome, the number of its state and its cost."""
    for copy in range(len(chosen)):
        outcome = np.uint32(chosen[copy])
        landed[copy] = successors[outcome]
        costs[copy] = outcome_costs[outcome]
