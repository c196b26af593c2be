"""Runs any policy at compiled speed, as a state machine that is learned along the way.

Compiled code cannot call the policy. At a new state it guesses the decision from a similar state, and goes on.
The policy is then asked about all new states at once, and the run is cut at the first wrong guess.
The path is therefore exactly the one that asking in every slot would give.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import O_N, O_R, O_S, REALISATIONS, START, Ages, RelaySystem, advance_packed, parameters_of
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling.streams import draw_realisations, thresholds_of
from aoi_gym.sampling.walks import Slots
from aoi_gym.support import compiled
from aoi_gym.support.numbering import number_of

_CHUNK, _MAX_STATES, _MAX_GUESSES, _BUCKETS = 2**17, 2**18, 2**11, 32
_MOVES = 4 * REALISATIONS  # from one state; a power of two, with room for the three actions
_BY_COIN = -1
_UNKNOWN = 0  # no move leads to state 0, which is kept empty

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]


class Machine(NamedTuple):
    """A decision is two thresholds: the action is how many of them the slot's coin reaches."""

    table: Indices
    ages: Ages
    counts: NDArray[np.int64]
    decisions: Floats
    certain: NDArray[np.int8]
    """The action where no coin is needed, else `_BY_COIN`. Looking that up is twice as fast."""
    moves: Indices
    """The next state, at `_MOVES` × state + `REALISATIONS` × action + luck."""


class Stretch(NamedTuple):
    """Consecutive slots. The arrays are valid until the next run."""

    states: Indices
    """One more than there are slots: rows of `ages`."""
    ages: Ages
    actions: NDArray[np.int8]


class Runner:
    """With `lumped`, a relay that is no fresher than D is shown as r = d."""

    def __init__(self, system: RelaySystem, policy: CheckedPolicy, seed: int | None, lumped: bool) -> None:
        self._policy, self._lumped = policy, lumped
        self._thresholds, self._rng = thresholds_of(parameters_of([system])), np.random.default_rng(seed)
        self._own_coins = self._rng.spawn(1)[0]  # a stream apart keeps the channel the same for every policy
        self._randomised = False
        self._luck, self._coins, self._used = np.empty(_CHUNK, np.uint8), np.full(_CHUNK, 0.5), _CHUNK
        self._states, self._actions = np.empty(_CHUNK + 1, np.int32), np.empty(_CHUNK, np.int8)
        self._similar = np.zeros((2, _BUCKETS, _BUCKETS, 2))
        self._stride, self._state = 256, 0
        self._start_afresh(START)

    def run(self, at_most: int) -> Stretch:
        """The next slots: often thousands, but it may be none."""
        if self._machine.counts[0] + _MAX_GUESSES >= _MAX_STATES:  # forgetting keeps the memory constant
            self._start_afresh(tuple(self._machine.ages[self._state].tolist()))
        if self._used == _CHUNK:
            self._used = 0
            self._luck = draw_realisations(self._rng, self._thresholds, _CHUNK)
            if self._randomised:
                self._own_coins.random(out=self._coins)
        machine, states, actions = self._machine, self._states, self._actions
        ahead = slice(self._used, self._used + min(at_most, self._stride))
        known, states[0], coins = int(machine.counts[0]), self._state, self._coins[ahead]
        slots = _run(machine, self._similar, self._lumped, self._luck[ahead], coins, states, actions)
        if machine.counts[0] > known:
            self._ask(known)
            slots = _first_mistake(machine.decisions, known, coins, states, actions[:slots])
        self._stride = 2 * slots + 256  # the work after a wrong guess is lost, so look less far ahead after one
        self._used, self._state = self._used + slots, int(states[slots])
        return Stretch(states[: slots + 1], machine.ages, actions[:slots])

    def slots(self, count: int) -> Iterator[Slots]:
        """The next `count` slots, with their ages spelt out."""
        while count:
            states, ages, actions = self.run(count)
            path, count = ages.take(states, axis=0)[:, None], count - len(actions)
            yield Slots(path[:-1], actions.astype(np.int64)[:, None], path[1:])

    def _start_afresh(self, ages: tuple[int, ...]) -> None:
        self._machine = machine = Machine(
            np.zeros(2 * _MAX_STATES, np.int32),
            np.zeros((_MAX_STATES, 3), np.int64),
            np.ones(1, np.int64),
            np.zeros((_MAX_STATES, 2)),
            np.zeros(_MAX_STATES, np.int8),
            np.zeros(_MOVES * _MAX_STATES, np.int32),
        )
        self._state = number_of(machine.table, machine.ages, machine.counts, *ages)
        self._ask(self._state)

    def _ask(self, first: int) -> None:
        """Replaces the guesses, from state `first` on, with the policy's decisions."""
        probabilities = self._policy(self._machine.ages[first : self._machine.counts[0]])
        if _learn(self._machine, self._similar, first, probabilities) and not self._randomised:
            self._randomised = True
            self._own_coins.random(out=self._coins)


@compiled
def _kind(s: int, r: int, d: int) -> tuple[int, int, int]:
    """States are similar when their age differences are, on a log scale."""
    r = min(r, d)
    return min(s, 1), min(int(4 * math.log1p(r - s)), _BUCKETS - 1), min(int(4 * math.log1p(d - r)), _BUCKETS - 1)


@compiled
def _certain_action(low: float, high: float) -> int:
    return O_S if low >= 1 else O_N if high <= 0 else O_R if low <= 0 and high >= 1 else _BY_COIN


@compiled
def _learn(machine: Machine, similar: Floats, first: int, probabilities: Floats) -> bool:
    """Stores decisions, also as future guesses. Returns whether any of them needs a coin."""
    _, ages, counts, decisions, certain, _ = machine
    for state in range(first, counts[0]):
        low, high = probabilities[state - first, O_S], 1 - probabilities[state - first, O_N]
        like = similar[_kind(ages[state, 0], ages[state, 1], ages[state, 2])]
        like[0], like[1] = decisions[state, 0], decisions[state, 1] = low, high
        certain[state] = _certain_action(low, high)
    return certain[first : counts[0]].min() == _BY_COIN


@compiled
def _run(
    machine: Machine,
    similar: Floats,
    lumped: bool,
    luck: NDArray[np.uint8],
    coins: Floats,
    states: Indices,
    actions: NDArray[np.int8],
) -> int:
    """Fills `states` and `actions`, adding to the machine what it lacks. Returns the number of slots."""
    table, ages, counts, decisions, certain, moves = machine
    index = np.uint64  # unsigned, which spares the checks for a negative index
    state, enough = np.int64(states[0]), counts[0] + _MAX_GUESSES
    for slot in range(len(luck)):
        action = np.int64(certain[index(state)])
        if action == _BY_COIN:
            coin = coins[index(slot)]
            action = np.int64(coin >= decisions[index(state), 0]) + (coin >= decisions[index(state), 1])
        move = index(_MOVES * state + luck[index(slot)] + REALISATIONS * action)
        if moves[move] == _UNKNOWN:
            known = counts[0]
            if known == enough:
                return slot
            s, r, d = ages[state, 0], ages[state, 1], ages[state, 2]
            s, r, d, _, _ = advance_packed(s, r, d, action, luck[slot])
            moves[move] = number_of(table, ages, counts, s, min(r, d) if lumped else r, d)
            if moves[move] == known:
                a, b, c = _kind(s, r, d)
                low, high = similar[a, b, c, 0], similar[a, b, c, 1]
                decisions[known, 0], decisions[known, 1] = low, high
                certain[known] = _certain_action(low, high)
        state = np.int64(moves[move])
        actions[index(slot)], states[index(slot + 1)] = action, state
    return len(luck)


@compiled
def _first_mistake(decisions: Floats, known: int, coins: Floats, states: Indices, actions: NDArray[np.int8]) -> int:
    for slot in range(len(actions)):
        state, coin = states[slot], coins[slot]
        if state >= known and actions[slot] != np.int64(coin >= decisions[state, 0]) + (coin >= decisions[state, 1]):
            return slot
    return len(actions)
