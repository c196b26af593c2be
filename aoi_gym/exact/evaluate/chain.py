"""The Markov chain that a policy induces, built outwards from the start wherever probability flows.

No age is capped. A state is expanded once more than a threshold of mass reaches it; what flows into unexpanded
states is the *leak*, from which `evaluate` estimates its error.

Call max(r, d) a state's level. Each move either climbs one level or is a *renewal*, so one pass in level order
carries mass from one renewal to the next, and the stationary distribution is a short iteration of such passes.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.evaluate.outcomes import OUTCOMES, outcome_chances
from aoi_gym.model import START, Ages, RelaySystem, advance
from aoi_gym.support import compiled
from aoi_gym.support.numbering import number_of

MAX_STATES = 6_000_000
MAX_AGE = 100_000
_MAX_MOVES = 2 * len(OUTCOMES)  # from one state
_SWEEP_WORK = 10**9  # states visited before a stationary solve gives up

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]


class Chain:
    """With `lumped`, a relay that is no fresher than D is stored as r = d."""

    def __init__(self, system: RelaySystem, policy: Callable[[Ages], Floats], lumped: bool) -> None:
        self._system, self._policy, self._lumped = system, policy, lumped
        # Sized for the limit. The operating system only backs the pages that get used.
        self._ages = np.empty((MAX_STATES, 3), np.int32)
        self._probabilities = np.zeros((MAX_STATES, 3))
        self._spans = np.zeros((MAX_STATES, 2), np.int32)  # each state's moves; none until it is expanded
        self._targets = np.empty(MAX_STATES * _MAX_MOVES // 2, np.int32)  # ~state for a renewal
        self._chances = np.empty(len(self._targets))
        self._pending = np.zeros(MAX_STATES)  # the mass known to reach each unexpanded state
        self._table = np.zeros(2**23, np.int32)
        self._counts = np.zeros(2, np.int64)  # states, moves
        self._pending[number_of(self._table, self._ages, self._counts, *START)] = 1.0

    @property
    def size(self) -> int:
        return int(self._counts[0])

    @property
    def ages(self) -> Indices:
        return self._ages[: self.size]

    @property
    def probabilities(self) -> Floats:
        return self._probabilities[: self.size]

    @property
    def frontier(self) -> NDArray[np.bool_]:
        return self._spans[: self.size, 1] == 0

    def grow(self, threshold: float) -> bool:
        """Expands every state that more than `threshold` is seen to reach. False if a limit stopped it."""
        wave = np.flatnonzero(self.frontier & (self._pending[: self.size] > threshold)).astype(np.int32)
        while len(wave):
            ages, room = self._ages[wave].astype(np.int64), len(wave) * _MAX_MOVES
            if self.size + room > MAX_STATES or self._counts[1] + room > len(self._targets) or ages.max() > MAX_AGE:
                return False
            self._probabilities[wave] = probabilities = self._policy(ages)
            chances = outcome_chances(self._system, probabilities)
            storage = self._table, self._ages, self._counts, self._spans, self._targets, self._chances
            wave = _expand(wave, chances, self._system.p, self._lumped, threshold, self._pending, *storage)
        return True

    def long_run(self) -> tuple[Floats, Floats, float]:
        """From the start state: the share of time in each state, the leak into each per slot, and the residual."""
        order = np.argsort(np.maximum(self.ages[:, 1], self.ages[:, 2]), kind="stable").astype(np.int32)
        frontier, moves = self.frontier, (order, self._spans, self._targets, self._chances)
        entering, visits, renewed = np.zeros((3, self.size))
        entering[0], residual = 1.0, np.inf
        for _ in range(min(_SWEEP_WORK // self.size, 10**5)):
            lost, landed = _pass(entering, *moves, visits, renewed)
            if lost > 0.5:  # too much is missing for any average; growing further will tell
                return np.zeros(self.size), self._note_leak(visits * frontier), np.inf
            change = renewed[landed] / renewed[landed].sum() - entering[landed]
            earlier, residual = residual, float(np.abs(change).sum())
            if residual <= max(lost, 1e-14):
                leak = self._note_leak(visits * frontier) / visits.sum()
                return self._time_shares(visits * ~frontier, entering, order), leak, residual
            entering[landed] += change if residual < earlier / 2 else 0.7 * change  # so that periodic chains settle
        raise ConvergenceError(f"the policy's chain mixes too slowly: its distribution still moves by {residual:.1e}")

    def _note_leak(self, leak: Floats) -> Floats:
        self._pending[: self.size] = leak
        return leak

    def _time_shares(self, visits: Floats, entering: Floats, order: Indices) -> Floats:
        """A reducible chain ends in one of several classes. Each gets the mass that entered it, at its own pace."""
        if _all_lead_to(int(entering.argmax()), entering, order, self._spans, self._targets):
            return visits / visits.sum()

        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        moves = int(self._counts[1])
        starts, targets = _in_state_order(self._spans[: self.size], self._targets, moves)
        graph = csr_array((np.ones(moves), targets, starts), shape=(self.size, self.size))
        graph.sum_duplicates()
        _, classes = connected_components(graph, connection="strong")
        weight, time = np.bincount(classes, entering), np.bincount(classes, visits)
        shares = visits * (weight / np.maximum(time, 1e-300))[classes]
        return shares / shares.sum()


@compiled
def _expand(
    wave: Indices,
    outcome_chances: Floats,
    p: float,
    lumped: bool,
    threshold: float,
    pending: Floats,
    table: Indices,
    ages: Indices,
    counts: NDArray[np.int64],
    spans: Indices,
    targets: Indices,
    chances: Floats,
) -> Indices:
    """Adds the moves out of `wave`, and returns the states that its mass lifts over the threshold."""
    following, found = np.empty(len(wave) * _MAX_MOVES, np.int32), 0
    for k, state in enumerate(wave):
        spans[state, 0] = counts[1]
        s0, r0, d0 = np.int64(ages[state, 0]), np.int64(ages[state, 1]), np.int64(ages[state, 2])
        for outcome in range(len(OUTCOMES)):
            action, sd_up, sr_up, rd_up = OUTCOMES[outcome]
            for arrival in range(2):
                chance = outcome_chances[k, outcome] * (p if arrival else 1 - p)
                if chance == 0:
                    continue
                s, r, d, _, _ = advance(s0, r0, d0, action, arrival, sd_up, sr_up, rd_up)
                target = number_of(table, ages, counts, s, min(r, d) if lumped else r, d)
                climbs = d > d0 if lumped else max(r, d) > max(r0, d0)
                targets[counts[1]], chances[counts[1]] = target if climbs else ~target, chance
                counts[1] += 1
                if spans[target, 1] == 0 and pending[target] <= threshold < pending[target] + pending[state] * chance:
                    following[found] = target
                    found += 1
                if spans[target, 1] == 0 and target != state:
                    pending[target] += pending[state] * chance
        spans[state, 1] = counts[1]
    return following[:found]


@compiled
def _pass(
    entering: Floats, order: Indices, spans: Indices, targets: Indices, chances: Floats, visits: Floats, renewed: Floats
) -> tuple[float, NDArray[np.intp]]:
    """Fills in the expected visits to each state until the next renewal, and where that renewal lands.

    Returns the mass that ends in unexpanded states, and the few states that have mass before or after.
    """
    lost, landed, count = 0.0, np.empty(len(entering), np.intp), 0
    for state in range(len(entering)):
        visits[state], renewed[state] = entering[state], 0
    for state in order:
        mass = visits[state]
        lost += mass * (spans[state, 1] == 0)
        for move in range(spans[state, 0], spans[state, 1]):
            target = targets[np.uint64(move)]
            if target >= 0:
                visits[np.uint64(target)] += mass * chances[np.uint64(move)]
            else:
                renewed[np.uint64(~target)] += mass * chances[np.uint64(move)]
    for state in range(len(entering)):
        landed[count] = state
        count += (entering[state] != 0) | (renewed[state] != 0)
    return lost, landed[:count]


@compiled
def _all_lead_to(hub: int, entering: Floats, order: Indices, spans: Indices, targets: Indices) -> bool:
    """A quick proof that the chain has one class: within a few renewals, all that is entered can reach `hub`."""
    leads = np.zeros(len(entering), np.bool_)
    leads[hub] = True
    for _ in range(4):
        astray = 0.0
        for state in order[::-1]:
            for move in range(spans[state, 0], spans[state, 1]):
                if leads[state]:
                    break
                leads[state] = leads[max(targets[move], ~targets[move])]
            astray += entering[state] * (spans[state, 1] > 0 and not leads[state])
        if astray < 1e-14:
            return True
    return False


@compiled
def _in_state_order(spans: Indices, targets: Indices, moves: int) -> tuple[Indices, Indices]:
    """The moves in compressed-row form."""
    starts, ordered = np.zeros(len(spans) + 1, np.int32), np.empty(moves, np.int32)
    for state in range(len(spans)):
        starts[state + 1] = starts[state] + spans[state, 1] - spans[state, 0]
        for move in range(spans[state, 0], spans[state, 1]):
            ordered[starts[state] + move - spans[state, 0]] = max(targets[move], ~targets[move])
    return starts, ordered
