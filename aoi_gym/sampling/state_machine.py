"""Plays any policy of one relay at compiled speed, by turning it into a state machine along the way.

Compiled code cannot call a Python policy, and a call in every slot would take a thousand times as long as the slot.
But a run keeps returning to the same few thousand states, so the policy's decision in each is asked once, and kept:

1. A compiled loop plays ahead. In a state that it has not met, it guesses the decision from a similar state.
2. The policy is asked about all those new states in one batch.
3. The slots up to the first wrong guess are kept, and the loop plays on from there.

The trajectory is therefore exactly the one that asking in every slot would give.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import (
    AGES_PER_SOURCE,
    O_N,
    O_R,
    O_S,
    REALISATIONS,
    START,
    Action,
    Actions,
    Ages,
    Floats,
    RelaySystem,
    advance_packed,
    parameters_of,
)
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling.slots import Slots
from aoi_gym.sampling.streams import Realisations, draw_realisations, thresholds_of
from aoi_gym.support import compiled, inlined
from aoi_gym.support.numbering import number_of

_DRAWN_AT_ONCE = 2**17  # slots. A seed's coins depend on it
_STRETCH = 2**15  # slots: enough to hide Python's share of the work, and few enough for the processor's cache
_MAX_STATES = 2**18  # about 70 MB. A full machine is emptied, so the memory does not grow with the run
_MAX_GUESSES = 2**11  # new states between two calls of the policy
_LEAST_LOOKAHEAD = 256  # slots, which take about as long as one call of a simple policy
_BUCKETS_PER_FOLD = 4  # age differences are similar when they are within a factor of about e^(1/4)
_BUCKETS = 32  # so all differences above 2,300 share the last

_BY_COIN = -1
_UNKNOWN = 0  # as a state's number, which no state is given

Numbers = NDArray[np.int32]


class Machine(NamedTuple):
    """The states met so far. The arrays have a row for each state's number."""

    hash_table: Numbers
    used: NDArray[np.int64]
    """Of the rows in use, as an array so that compiled code can change it."""
    ages: Ages
    thresholds: Floats
    """The decision, as two thresholds: the action is how many of them the slot's coin reaches."""
    sure_action: NDArray[np.int8]
    """The action where no coin is needed, and else `_BY_COIN`."""
    successors: Numbers
    """The next state, by the action, the state and the realisation. A sure action, whichever it is, uses plane 0."""


def stretches_of(
    relay: RelaySystem, policy: CheckedPolicy, slots: int, seed: int | None, exact_relay_age: bool = False
) -> Iterator[Slots]:
    """One run from the start state.

    If the policy ignores a stale relay, every r ≥ d is shown as r = d, which leaves far fewer states to learn.
    `exact_relay_age` turns that off.
    """
    run = _Run(relay, policy, seed, merges_stale_relay=policy.ignores_stale_relay and not exact_relay_age)
    for done in range(0, slots, _STRETCH):
        yield run.next_slots(min(_STRETCH, slots - done))


class _Run:
    def __init__(self, relay: RelaySystem, policy: CheckedPolicy, seed: int | None, merges_stale_relay: bool) -> None:
        self._policy = policy
        self._merges_stale_relay = merges_stale_relay
        self._transmit_cost = relay.transmit_cost

        self._chances = thresholds_of(parameters_of([relay]))
        self._rng = np.random.default_rng(seed)
        self._coin_rng = self._rng.spawn(1)[0]  # a stream apart keeps the channel the same for every policy
        self._realisations = np.empty(0, np.uint8)
        self._coins = np.full(_DRAWN_AT_ONCE, 0.5)
        self._needs_coins = False  # most policies never do, and drawing them costs a fifth of the time
        self._used = 0  # of the realisations and the coins

        self._guesses = np.zeros((2, _BUCKETS, _BUCKETS, 2))  # the thresholds last seen in each class of states
        self._lookahead = _LEAST_LOOKAHEAD
        self._visited = np.empty(_STRETCH + 1, np.int32)
        self._state = 0  # its number in the machine
        self._empty_machine(START)

    def next_slots(self, count: int) -> Slots:
        ages = np.empty((count + 1, AGES_PER_SOURCE), np.int64)
        actions = np.empty(count, np.int64)
        costs = np.empty(count)
        ages[0] = self._machine.ages[self._state]
        done = 0
        while done < count:
            done += self._play_ahead(ages[done + 1 :], actions[done:], costs[done:])
        return Slots(ages[:-1, None], actions[:, None], ages[1:, None], costs[:, None])

    def _play_ahead(self, after: Ages, actions: Actions, costs: Floats) -> int:
        """The three steps, once. Returns how many of the slots that it wrote are right, which may be none."""
        if self._machine.used[0] + _MAX_GUESSES >= _MAX_STATES:
            self._empty_machine(tuple(self._machine.ages[self._state].tolist()))
        if self._used == len(self._realisations):
            self._draw()
        machine = self._machine
        first_new = int(machine.used[0])
        ahead = slice(self._used, self._used + min(len(actions), self._lookahead))
        self._visited[0] = self._state

        slots = _play(
            machine,
            self._guesses,
            self._merges_stale_relay,
            self._transmit_cost,
            self._realisations[ahead],
            self._coins[ahead],
            self._visited,
            after,
            actions,
            costs,
        )
        if machine.used[0] > first_new:
            self._ask_policy(first_new)
            slots = _first_wrong_guess(machine, first_new, self._coins[ahead], self._visited, actions[:slots])

        self._lookahead = 2 * slots + _LEAST_LOOKAHEAD  # all work after a wrong guess is lost, so look less far then
        self._used += slots
        self._state = int(self._visited[slots])
        return slots

    def _ask_policy(self, first_new: int) -> None:
        """Replaces the guesses, from the state `first_new` on, with the policy's decisions."""
        new = slice(first_new, self._machine.used[0])
        _store_decisions(self._machine, self._guesses, first_new, self._policy(self._machine.ages[new]))
        if not self._needs_coins and (self._machine.sure_action[new] == _BY_COIN).any():
            self._needs_coins = True
            self._coin_rng.random(out=self._coins)

    def _draw(self) -> None:
        self._realisations = draw_realisations(self._rng, self._chances, _DRAWN_AT_ONCE)
        if self._needs_coins:
            self._coin_rng.random(out=self._coins)
        self._used = 0

    def _empty_machine(self, ages: tuple[int, ...]) -> None:
        """Starts with a machine that knows the present state alone."""
        machine = Machine(
            hash_table=np.zeros(2 * _MAX_STATES, np.int32),
            used=np.array([_UNKNOWN + 1]),
            ages=np.zeros((_MAX_STATES, AGES_PER_SOURCE), np.int64),
            thresholds=np.zeros((_MAX_STATES, 2)),
            sure_action=np.zeros(_MAX_STATES, np.int8),
            successors=np.zeros((len(Action), _MAX_STATES, REALISATIONS), np.int32),
        )
        self._machine = machine
        self._state = number_of(machine.hash_table, machine.ages, machine.used, *ages)
        self._ask_policy(self._state)


@compiled
def _play(
    machine: Machine,
    guesses: Floats,
    merges_stale_relay: bool,
    transmit_cost: float,
    realisations: Realisations,
    coins: Floats,
    visited: Numbers,
    after: Ages,
    actions: Actions,
    costs: Floats,
) -> int:
    """Plays from the state `visited[0]`, and adds the states that it meets. Returns the number of slots played.

    The indices are unsigned, which spares numba's test for a negative one: a third of the time.
    """
    ages = machine.ages
    successors = machine.successors.ravel()
    most_states = machine.used[0] + _MAX_GUESSES
    state = np.uint64(visited[0])
    for slot in range(np.uint64(len(realisations))):
        action = np.int64(machine.sure_action[state])
        place = np.uint64(REALISATIONS) * state + realisations[slot]  # of [0, state, realisation], flat
        if action == _BY_COIN:
            action = np.int64(_action_by_coin(machine.thresholds, state, coins[slot]))
            place += np.uint64(REALISATIONS * len(ages) * action)
        if successors[place] == _UNKNOWN:
            if machine.used[0] == most_states:
                return np.int64(slot)  # type: ignore[return-value]  # numba would make a float of it
            s, r, d, _, _ = advance_packed(ages[state, 0], ages[state, 1], ages[state, 2], action, realisations[slot])
            successors[place] = _number(machine, guesses, s, min(r, d) if merges_stale_relay else r, d)
        state = np.uint64(np.uint32(successors[place]))

        visited[slot + np.uint64(1)] = state
        actions[slot] = action
        s, r, d = ages[state, 0], ages[state, 1], ages[state, 2]
        after[slot, 0], after[slot, 1], after[slot, 2] = s, r, d
        costs[slot] = d + transmit_cost * (action != O_N)
    return len(realisations)


@inlined
def _number(machine: Machine, guesses: Floats, s: int, r: int, d: int) -> int:
    """A state's number. A new state gets one, and the decision of the last similar state as a guess."""
    next_number = machine.used[0]
    state = number_of(machine.hash_table, machine.ages, machine.used, s, r, d)
    if state == next_number:
        guess = guesses[_class_of(s, r, d)]
        _set_decision(machine, state, guess[0], guess[1])
    return state


@compiled
def _store_decisions(machine: Machine, guesses: Floats, first_new: int, probabilities: Floats) -> None:
    for row in range(len(probabilities)):
        state = first_new + row
        low = probabilities[row, O_S]
        high = 1 - probabilities[row, O_N]
        guessed = machine.sure_action[state]
        _set_decision(machine, state, low, high)
        if machine.sure_action[state] != guessed:  # the successors are those of another action
            machine.successors[0, state] = _UNKNOWN
        guess = guesses[_class_of(machine.ages[state, 0], machine.ages[state, 1], machine.ages[state, 2])]
        guess[0] = low
        guess[1] = high


@compiled
def _first_wrong_guess(machine: Machine, first_new: int, coins: Floats, visited: Numbers, actions: Actions) -> int:
    """The first slot whose action is not the policy's, or else the number of slots."""
    for slot in range(len(actions)):
        state = visited[slot]
        if state >= first_new and actions[slot] != _action_by_coin(machine.thresholds, state, coins[slot]):
            return slot
    return len(actions)


@inlined
def _set_decision(machine: Machine, state: int, low: float, high: float) -> None:
    machine.thresholds[state, 0] = low
    machine.thresholds[state, 1] = high
    if low >= 1:
        machine.sure_action[state] = O_S
    elif high <= 0:
        machine.sure_action[state] = O_N
    elif low <= 0 and high >= 1:
        machine.sure_action[state] = O_R
    else:
        machine.sure_action[state] = _BY_COIN


@inlined
def _action_by_coin(thresholds: Floats, state: np.uint64, coin: float) -> int:
    return int(coin >= thresholds[state, 0]) + int(coin >= thresholds[state, 1])


@inlined
def _class_of(s: int, r: int, d: int) -> tuple[int, int, int]:
    """States are similar if they agree on whether S is fresh, and roughly on how far R lags S and D lags R."""
    r = min(r, d)
    return min(s, 1), _bucket(r - s), _bucket(d - r)


@inlined
def _bucket(difference: int) -> int:
    return min(int(_BUCKETS_PER_FOLD * math.log1p(difference)), _BUCKETS - 1)
