"""The engine of `evaluate` on a relay: the Markov chain that a policy induces, and its long-run distribution.

The chain is infinite, as no age is capped. Two ideas make it tractable.

1. Build it only where probability flows. From the start state outwards, a state is *expanded*, which means that its
   moves are worked out, once more than a threshold of mass reaches it. The states that have been reached but not
   expanded are the *frontier*. What flows into them is the *leak*, from which `evaluate` estimates its error.

2. Solve it from renewal to renewal. Call max(r, d) a state's *level*. Most moves climb one level, and every other move
   is a *renewal*. So a single pass over the states, from low levels to high, carries a distribution all the way to its
   next renewal, and counts the visits on the way. The passes are repeated until the renewals land where they set out
   from, which takes a few dozen. The visits are then in proportion to the long-run shares of time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate.outcomes import OUTCOMES, RandomisedPolicy, outcome_chances
from aoi_gym.model import AGES_PER_SOURCE, START, Action, Flags, Floats, RelaySystem, advance
from aoi_gym.support import compiled
from aoi_gym.support.numbering import number_of

MAX_STATES = 6_000_000
"""With their moves, so many take about a gigabyte."""

MAX_AGE = 100_000
"""The chain grows by one age for each call of the policy, so this bounds the time."""

_MOST_MOVES = 2 * len(OUTCOMES)  # from one state: each outcome of the channel, with and without an arrival
# The room for a state's moves, on average: O_S has 8, O_R 4 and O_N 2. `_has_room` stops a chain that needs more.
_MEAN_MOVES = 5
_HASH_TABLE = 2**23  # the next power of two above MAX_STATES

_MAX_VISITS = 10**9  # states visited in all passes together, which takes some ten seconds
_MAX_PASSES = 10**5  # the limit for a small chain, where the overhead of a pass sets the time
_MOST_LOST = 0.5  # if more of the mass than this leaks before its first renewal, no average means anything yet
_ROUNDING = 1e-14  # of a distribution that sums to 1
_DAMPING = 0.7  # any share below 1 lets a periodic chain settle
_QUICK_PROOF_RENEWALS = 4  # nearly every policy can get from anywhere to its likeliest state within so many

StateNumbers = NDArray[np.uint32]  # unsigned, so that compiled code does not test for a negative index at each move


class LongRun(NamedTuple):
    """What the chain does in the long run, from the start state."""

    shares: Floats
    """The share of time in each state."""
    leak: Floats
    """The mass that flows into each frontier state, per slot."""
    residual: float
    """How far the last pass still moved the distribution."""


class _States(NamedTuple):
    """The states, numbered in the order in which they were reached. The start state is number 0."""

    ages: NDArray[np.int32]
    inflow: Floats
    """The mass that is known to reach a state. It is kept up to date only on the frontier."""
    hash_table: NDArray[np.int32]
    used: NDArray[np.int64]
    """One number, in an array so that compiled code can change it."""


class _Moves(NamedTuple):
    """The moves out of state x have the numbers from `first[x]` up to `end[x]`. On the frontier, `end[x]` is 0."""

    first: NDArray[np.uint32]
    end: NDArray[np.uint32]
    target: StateNumbers
    chance: Floats
    is_renewal: Flags
    used: NDArray[np.int64]


class Chain:
    """A policy's chain, as far as it has been grown.

    Args:
        system: The relay.
        policy: The policy.
        lumped: Whether to store all r ≥ d as r = d. That is right if the policy acts alike in all those states.
    """

    def __init__(self, system: RelaySystem, policy: RandomisedPolicy, lumped: bool) -> None:
        self._system = system
        self._policy = policy
        self._lumped = lumped
        # All arrays are sized for the limit. The operating system only backs the pages that get used.
        self._probabilities = np.zeros((MAX_STATES, len(Action)))
        self._states = _States(
            ages=np.empty((MAX_STATES, AGES_PER_SOURCE), np.int32),
            inflow=np.zeros(MAX_STATES),
            hash_table=np.zeros(_HASH_TABLE, np.int32),
            used=np.zeros(1, np.int64),
        )
        self._moves = _Moves(
            first=np.zeros(MAX_STATES, np.uint32),
            end=np.zeros(MAX_STATES, np.uint32),
            target=np.empty(MAX_STATES * _MEAN_MOVES, np.uint32),
            chance=np.empty(MAX_STATES * _MEAN_MOVES),
            is_renewal=np.empty(MAX_STATES * _MEAN_MOVES, np.bool_),
            used=np.zeros(1, np.int64),
        )
        start = number_of(self._states.hash_table, self._states.ages, self._states.used, *START)
        self._states.inflow[start] = 1.0

    @property
    def size(self) -> int:
        return int(self._states.used[0])

    @property
    def ages(self) -> NDArray[np.int32]:
        return self._states.ages[: self.size]

    @property
    def probabilities(self) -> Floats:
        """The policy's answer in each state, and zeros on the frontier."""
        return self._probabilities[: self.size]

    @property
    def frontier(self) -> Flags:
        return self._moves.end[: self.size] == 0

    def grow(self, threshold: float) -> bool:
        """Expands every state that more than `threshold` is seen to reach. Returns False if a limit stopped that."""
        over_threshold = self._states.inflow[: self.size] > threshold
        batch = np.flatnonzero(self.frontier & over_threshold).astype(np.uint32)
        while len(batch):
            ages = self._states.ages[batch].astype(np.int64)
            if ages.max() > MAX_AGE or not self._has_room(len(batch) * _MOST_MOVES):
                return False
            probabilities = self._policy(ages)
            self._probabilities[batch] = probabilities
            chances = outcome_chances(self._system, probabilities)
            batch = _expand(self._states, self._moves, batch, chances, self._system.p, self._lumped, threshold)
        return True

    def _has_room(self, new_moves: int) -> bool:
        """Each new move may also lead to a new state."""
        moves_fit = int(self._moves.used[0]) + new_moves <= len(self._moves.target)
        return moves_fit and self.size + new_moves <= MAX_STATES

    def long_run(self) -> LongRun:
        """Solves the chain as it stands. It also notes the flow into the frontier, which guides the next `grow`.

        Raises:
            ConvergenceError: The distribution does not settle.
        """
        _, r, d = self.ages.T
        by_level = np.argsort(np.maximum(r, d), kind="stable").astype(np.uint32)
        frontier = self.frontier
        setting_out = np.zeros(self.size)  # the distribution just after a renewal
        setting_out[0] = 1.0
        visits = np.zeros(self.size)
        landing = np.zeros(self.size)
        residual = np.inf

        for _ in range(min(_MAX_VISITS // self.size, _MAX_PASSES)):
            lost, support = _carry_to_next_renewal(self._moves, by_level, setting_out, visits, landing)
            if lost > _MOST_LOST:
                return LongRun(np.zeros(self.size), self._note_inflow(visits * frontier), np.inf)

            change = landing[support] / landing[support].sum() - setting_out[support]
            earlier_residual = residual
            residual = float(np.abs(change).sum())
            if residual <= max(lost, _ROUNDING):  # to settle more finely than the leak would gain nothing
                leak = self._note_inflow(visits * frontier) / visits.sum()
                return LongRun(self._time_shares(visits * ~frontier, setting_out, by_level), leak, residual)

            settles_quickly = residual < earlier_residual / 2
            setting_out[support] += change if settles_quickly else _DAMPING * change
        raise ConvergenceError(f"the policy's chain mixes too slowly: its distribution still moves by {residual:.1e}")

    def _note_inflow(self, inflow: Floats) -> Floats:
        self._states.inflow[: self.size] = inflow
        return inflow

    def _time_shares(self, visits: Floats, setting_out: Floats, by_level: StateNumbers) -> Floats:
        """From the visits between two renewals to shares of time.

        A reducible chain ends in one of several closed classes, whose renewals may come at different paces. A class's
        share of time is then the chance of ending in it, which is its share of the renewals and not of the visits.
        """
        likeliest = int(setting_out.argmax())
        if _all_lead_to(self._moves, by_level, setting_out, likeliest):
            return visits / visits.sum()

        classes = self._communicating_classes()
        chance_of_class = np.bincount(classes, setting_out)
        visits_to_class = np.bincount(classes, visits)
        visits_to_class[visits_to_class == 0] = 1  # such a class gets no share either way
        shares = visits * (chance_of_class / visits_to_class)[classes]
        return shares / shares.sum()

    def _communicating_classes(self) -> NDArray[np.int32]:
        """For each state, the number of its class."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        first = self._moves.first[: self.size]
        end = self._moves.end[: self.size]
        as_expanded = np.argsort(first).astype(np.int32)  # the order in which the moves are stored
        origins = np.repeat(as_expanded, (end - first)[as_expanded])
        targets = self._moves.target[: len(origins)].astype(np.int32)
        graph = coo_array((np.ones(len(origins)), (origins, targets)), shape=(self.size, self.size))
        _, classes = connected_components(graph.tocsr(), connection="strong")
        return classes


@compiled
def _expand(
    states: _States, moves: _Moves, batch: StateNumbers, chances: Floats, p: float, lumped: bool, threshold: float
) -> StateNumbers:
    """Adds the moves out of a batch of states, given the chances of the channel's outcomes in each.

    Returns the next batch: the frontier states that these moves lift over the threshold.
    """
    ages, inflow, hash_table, state_count = states
    next_batch = np.empty(len(batch) * _MOST_MOVES, np.uint32)
    lifted = 0
    move = moves.used[0]
    for place, state in enumerate(batch):
        s = np.int64(ages[state, 0])
        r = np.int64(ages[state, 1])
        d = np.int64(ages[state, 2])
        moves.first[state] = move
        for outcome in range(len(OUTCOMES)):
            action, sd_up, sr_up, rd_up = OUTCOMES[outcome]
            for arrival in range(2):
                chance = chances[place, outcome] * (p if arrival else 1 - p)
                if chance == 0:
                    continue
                next_s, next_r, next_d, _, _ = advance(s, r, d, action, arrival, sd_up, sr_up, rd_up)
                if lumped:
                    next_r = min(next_r, next_d)
                target = number_of(hash_table, ages, state_count, next_s, next_r, next_d)

                moves.target[move] = target
                moves.chance[move] = chance
                moves.is_renewal[move] = max(next_r, next_d) <= max(r, d)
                move += 1

                if moves.end[target] == 0 and target != state:
                    was_under = inflow[target] <= threshold
                    inflow[target] += inflow[state] * chance
                    if was_under and inflow[target] > threshold:
                        next_batch[lifted] = target
                        lifted += 1
        moves.end[state] = move
    moves.used[0] = move
    return next_batch[:lifted]


@compiled
def _carry_to_next_renewal(
    moves: _Moves, by_level: StateNumbers, setting_out: Floats, visits: Floats, landing: Floats
) -> tuple[float, NDArray[np.intp]]:
    """One pass. Writes the expected `visits` to each state until the next renewal, and the mass `landing` in each.

    Returns the mass that is lost to the frontier, and the *support*: the few states where mass sets out or lands.
    """
    first, end, target, chance, is_renewal, _ = moves
    for state in range(len(setting_out)):
        visits[state] = setting_out[state]
        landing[state] = 0

    lost = 0.0
    for state in by_level:
        mass = visits[state]
        if end[state] == 0:
            lost += mass
        for move in range(first[state], end[state]):
            if is_renewal[move]:
                landing[target[move]] += mass * chance[move]
            else:
                visits[target[move]] += mass * chance[move]

    support = np.empty(len(setting_out), np.intp)
    found = 0
    for state in range(len(setting_out)):
        if setting_out[state] != 0 or landing[state] != 0:
            support[found] = state
            found += 1
    return lost, support[:found]


@compiled
def _all_lead_to(moves: _Moves, by_level: StateNumbers, setting_out: Floats, goal: int) -> bool:
    """A quick proof that the chain has one closed class: all the mass that sets out can soon reach the state `goal`."""
    first, end, target, _, _, _ = moves
    leads_there = np.zeros(len(setting_out), np.bool_)
    leads_there[goal] = True
    for _ in range(_QUICK_PROOF_RENEWALS):  # a pass from high levels to low follows the paths back over one renewal
        unproven = 0.0
        for state in by_level[::-1]:
            for move in range(first[state], end[state]):
                if leads_there[state]:
                    break
                leads_there[state] = leads_there[target[move]]
            if end[state] > 0 and not leads_there[state]:
                unproven += setting_out[state]
        if unproven < _ROUNDING:
            return True
    return False
