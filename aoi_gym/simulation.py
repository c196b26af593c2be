"""A compiled simulator for any policy.

Compiled code cannot call the policy, so it looks decisions up in a fixed-size memo. At a state that is not there,
it guesses from a similar one and goes on. The policy is then asked about all those states at once, and the run
goes back to the first wrong guess. The path is therefore exactly the one that asking in every slot would give.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym import checks
from aoi_gym.dynamics import START, Ages
from aoi_gym.jit import advance, compiled
from aoi_gym.policy import CheckedPolicy
from aoi_gym.system import RelaySystem, check_system

MAX_SLOTS, MAX_PATH = 10**11, 10**7
_BATCHES = 32  # few and long, so that their means are nearly independent
_CHUNK, _MAX_GUESSES, _MEMO_SIZE, _BUCKETS = 2**13, 1024, 2**18, 32

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class SamplePath:
    """Row t holds the ages in which `actions[t]` was chosen, and what that slot brought."""

    ages: Ages
    actions: NDArray[np.int64]
    arrival: NDArray[np.bool_]
    relay_received: NDArray[np.bool_]
    destination_received: NDArray[np.bool_]


@dataclass(frozen=True)
class Simulation:
    """Averages over one run from the start state. The `ci95` values are half-widths, by batch means."""

    average_aoi: float
    ci95: float
    average_cost: float
    cost_ci95: float
    transmit_rate: float
    slots: int
    path: SamplePath | None = field(default=None, repr=False, compare=False)


def simulate(
    system: RelaySystem, policy: Any, slots: int = 10**6, seed: int | None = None, *, path: int | bool = 0
) -> Simulation:
    """Runs a policy for `slots` slots, in constant memory.

    A seed gives the arrivals and fades that it gives the environment, whatever the policy.
    `path` is how many of the first slots to return as a sample path, or True for all.
    """
    from scipy.special import stdtrit

    check_system(system)
    slots = checks.whole("slots", slots, 1, MAX_SLOTS)
    kept = min(slots, checks.whole("path", slots * path if isinstance(path, bool) else path, 0, MAX_PATH))
    runner = _Runner(system, CheckedPolicy(policy, system), None if seed is None else checks.whole("seed", seed, 0))
    edges = np.linspace(0, slots, min(_BATCHES, slots) + 1).astype(np.int64)
    sums = np.zeros((len(edges) - 1, 2))
    record = np.empty((kept + 1, 4), np.int64)
    for batch in range(len(sums)):
        for first in range(edges[batch], edges[batch + 1], _CHUNK):
            rows = runner.run(min(_CHUNK, edges[batch + 1] - first))
            sums[batch] += _totals(rows)
            record[first : first + len(rows)] = rows[: max(kept + 1 - first, 0)]

    def estimate(price: float) -> tuple[float, float]:
        totals, count = sums @ (1, price), len(sums)
        spread = stdtrit(count - 1, 0.975) * np.std(totals / np.diff(edges), ddof=1) if count > 1 else math.inf
        return float(totals.sum() / slots), float(spread / math.sqrt(count))

    rate = float(sums[:, 1].sum() / slots)
    return Simulation(*estimate(0), *estimate(system.transmit_cost), rate, slots, _as_path(record) if kept else None)


def _as_path(record: NDArray[np.int64]) -> SamplePath:
    before, after = record[:-1], record[1:]
    received = after[:, 1:3] <= before[:, 1:3]
    return SamplePath(before[:, :3], before[:, 3], after[:, 0] == 0, received[:, 0], received[:, 1])


class _Runner:
    """A decision is stored as two thresholds: the action is how many of them the slot's coin reaches."""

    def __init__(self, system: RelaySystem, policy: CheckedPolicy, seed: int | None) -> None:
        self._policy, self._parameters = policy, (system.p, *system.links)
        self._channel = np.random.default_rng(seed)
        self._own_coins = self._channel.spawn(1)[0]  # a stream apart keeps the channel the same for every policy
        self._randomised = False
        self._memo = np.zeros((_MEMO_SIZE, 5))  # ages, thresholds
        self._similar = np.zeros((2, _BUCKETS, _BUCKETS, 2))
        self._uniforms, self._coins = np.empty((_CHUNK, 3)), np.full(_CHUNK, 0.5)
        self._rows, self._guessed = np.empty((_CHUNK + 1, 4), np.int64), np.empty(_MAX_GUESSES, np.int64)
        self._ages = START
        common = np.indices((6, 32, 32)).reshape(3, -1).T + START
        common = common[common[:, 0] <= common[:, 1:].min(axis=1)]
        _remember(self._memo, self._similar, common, self._thresholds(common))

    def run(self, slots: int) -> NDArray[np.int64]:
        """The next slots as rows (s, r, d, action), and one more row with the ages after them."""
        uniforms, rows, lumped = self._uniforms[:slots], self._rows, self._policy.ignores_stale_relay
        self._channel.random(out=uniforms)
        if self._randomised:
            self._own_coins.random(out=self._coins[:slots])
        rows[0, :3], done = self._ages, 0
        while done < slots:
            tables = self._memo, self._similar, self._guessed
            done, guesses = _run(rows, done, uniforms, self._coins, self._parameters, lumped, *tables)
            if guesses:
                guessed = self._guessed[:guesses]
                ages = rows[guessed, :3]
                if lumped:
                    ages[:, 1] = ages[:, 1:].min(axis=1)
                thresholds = self._thresholds(ages)
                _remember(self._memo, self._similar, ages, thresholds)
                wrong = np.flatnonzero((self._coins[guessed, None] >= thresholds).sum(axis=1) != rows[guessed, 3])
                if len(wrong):
                    done = guessed[wrong[0]]
                    _remember(self._memo, self._similar, ages[wrong[:1]], thresholds[wrong[:1]])  # last, so it stays
        self._ages = tuple(rows[slots, :3])
        return rows[: slots + 1]

    def _thresholds(self, ages: Ages) -> Floats:
        probabilities = self._policy(ages)
        if not self._randomised and (probabilities.max(axis=1) < 1).any():
            self._randomised = True
            self._own_coins.random(out=self._coins)
        return np.stack([probabilities[:, 0], 1 - probabilities[:, 2]], axis=1)


@compiled
def _place(s: int, r: int, d: int) -> int:
    return (d + 131 * r + 17167 * s) & (_MEMO_SIZE - 1)  # small ages never collide


@compiled
def _kind(s: int, r: int, d: int) -> tuple[int, int, int]:
    """States are similar when their age differences are, on a log scale."""
    r = min(r, d)
    return min(s, 1), min(int(4 * math.log1p(r - s)), _BUCKETS - 1), min(int(4 * math.log1p(d - r)), _BUCKETS - 1)


@compiled
def _remember(memo: Floats, similar: Floats, ages: Ages, thresholds: Floats) -> None:
    for i in range(len(ages)):
        s, r, d = ages[i, 0], ages[i, 1], ages[i, 2]
        entry, like = memo[_place(s, r, d)], similar[_kind(s, r, d)]
        entry[0], entry[1], entry[2] = s, r, d
        entry[3], entry[4] = like[0], like[1] = thresholds[i, 0], thresholds[i, 1]


@compiled
def _run(
    rows: NDArray[np.int64],
    first: int,
    uniforms: Floats,
    coins: Floats,
    parameters: tuple[float, float, float, float],
    lumped: bool,
    memo: Floats,
    similar: Floats,
    guessed: NDArray[np.int64],
) -> tuple[int, int]:
    """Fills `rows` from `first` on. Returns the slot that it reached, and how many slots it noted in `guessed`."""
    p, p_sd, p_sr, p_rd = parameters
    s, r, d = rows[first, 0], rows[first, 1], rows[first, 2]
    slot, guesses = first, 0
    while slot < len(uniforms) and guesses < len(guessed):
        seen = min(r, d) if lumped else r
        place = _place(s, seen, d)
        low, high = memo[place, 3], memo[place, 4]
        if memo[place, 0] != s or memo[place, 1] != seen or memo[place, 2] != d:
            like = similar[_kind(s, r, d)]
            low, high = like[0], like[1]
            guessed[guesses] = slot
            guesses += 1
        rows[slot, 3] = action = (coins[slot] >= low) + np.int64(coins[slot] >= high)
        arrival, to_d, sr_up = uniforms[slot, 0] < p, uniforms[slot, 1], uniforms[slot, 2] < p_sr
        s, r, d, _, _ = advance(s, r, d, action, arrival, to_d < p_sd, sr_up, to_d < p_rd)
        slot += 1
        rows[slot, 0], rows[slot, 1], rows[slot, 2] = s, r, d
    return slot, guesses


@compiled
def _totals(rows: NDArray[np.int64]) -> tuple[int, int]:
    """The summed age after each slot, and the number of transmissions."""
    age = transmissions = 0
    for slot in range(len(rows) - 1):
        age += rows[slot + 1, 2]
        transmissions += rows[slot, 3] != 2
    return age, transmissions
