"""The optimum of two sources, from below, by relative value iteration on their joint state.

Each source's ages are rounded down into a finite set, which never hurts. For any values V, the least of TV − V over the
states is then a lower bound, and the iteration stops when the greatest is close to it.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.bounds.window import relaying_helps
from aoi_gym.exact.evaluate.outcomes import OUTCOMES, outcome_chances
from aoi_gym.exact.solve.layers import Floats
from aoi_gym.exact.solve.truncation import speed, tail
from aoi_gym.model import O_N, O_R, O_S, START, Ages, Network, RelaySystem, advance, shares_of
from aoi_gym.support import compiled, inlined

MAX_JOINT_STATES = 4_000_000
_FOLDS, _TOLERANCE, _MAX_WORK, _STEP = 8.5, 5e-5, 10**9, 0.9
_LOPSIDED = 5
_MOST_STATES, _MOST_LAYERS = 40_000, 1000  # of one source


class Chain(NamedTuple):
    """One source's states."""

    costs: Floats
    """Its share of each state's cost."""
    targets: NDArray[np.uint32]
    """The next state, for each state and each outcome without and with an arrival. The first two are silence."""
    chances: Floats
    """Of those, for each action."""
    price: float


def joint_optimum(network: Network, priced_gains: list[float]) -> float | None:
    """None past the limits. A source's priced gain is roughly the age at which its turn comes."""
    shares, turns = shares_of(network), np.array(priced_gains)
    lower = _iterate(network, turns)
    # Beside a much heavier source, the light one waits far longer than that. It gets room until more changes nothing.
    while lower and shares.max() > _LOPSIDED * shares.min():
        turns[shares.argmin()] *= 2
        earlier, lower = lower, max(lower, _iterate(network, turns) or 0)
        if lower < earlier * (1 + 2 * _TOLERANCE):
            break
    return lower


def _iterate(network: Network, turns: Floats) -> float | None:
    first, second = map(_chain, network.sources, turns, shares_of(network))
    if not (first and second) or len(first.costs) * len(second.costs) > MAX_JOINT_STATES:
        return None
    values = np.add.outer(first.costs, second.costs)
    second_silent, change = np.empty_like(values), np.empty_like(values)
    for _ in range(min(_MAX_WORK // values.size, 20_000)):
        _backup(first, second, values, second_silent, change)
        if change.max() - (lower := float(change.min())) <= _TOLERANCE * lower:
            return lower
        change *= _STEP  # a partial step, so that periodic chains settle too
        values += change
    return None


@compiled
def _backup(first: Chain, second: Chain, values: Floats, second_silent: Floats, change: Floats) -> None:
    """TV − V into `change`. Whoever does not send is silent, so that source's move is averaged over first."""
    rows, columns = values.shape
    for i in range(rows):
        for j in range(columns):
            second_silent[i, j] = _if_silent(second, values[i], j)
    first_silent, broadcast, forward = np.empty(columns), np.empty(columns), np.empty(columns)
    for i in range(rows):
        first_silent[:], broadcast[:], forward[:] = 0, first.price, first.price
        for k, target in enumerate(first.targets[i]):
            _add(first_silent, first.chances[O_N, k], values[target])
            _add(broadcast, first.chances[O_S, k], second_silent[target])
            _add(forward, first.chances[O_R, k], second_silent[target])
        for j in range(columns):
            other_broadcast = other_forward = second.price
            for k in range(second.targets.shape[1]):
                other_broadcast += second.chances[O_S, k] * first_silent[second.targets[j, k]]
                other_forward += second.chances[O_R, k] * first_silent[second.targets[j, k]]
            best = min(broadcast[j], forward[j], other_broadcast, other_forward, _if_silent(second, first_silent, j))
            change[i, j] = first.costs[i] + second.costs[j] + best - values[i, j]


@inlined
def _if_silent(chain: Chain, values: Floats, state: int) -> float:
    without, arrival = chain.targets[state, 0], chain.targets[state, 1]
    return chain.chances[O_N, 0] * values[without] + chain.chances[O_N, 1] * values[arrival]


@inlined
def _add(total: Floats, chance: float, values: Floats) -> None:
    for j in range(len(total) if chance else 0):
        total[j] += chance * values[j]


def _chain(source: RelaySystem, turn: float, share: float) -> Chain | None:
    source = source if relaying_helps(source) else replace(source, p_sr=0)
    # A state's rarity in e-folds is about s/waiting + (d − s − turn)/pending. Those within `_FOLDS` are kept.
    waiting, pending = tail(source.p, 1, 0.999), tail(speed(source), 1)
    if (cap := math.ceil(turn + _FOLDS * math.hypot(waiting, pending))) > _MOST_LAYERS:
        return None
    spare = _FOLDS - np.maximum(np.arange(cap + 1) - turn, 0) / pending
    most = (
        np.minimum(spare / (1 / waiting - 1 / pending), _FOLDS * waiting)
        if 2 * waiting < pending
        else np.full(cap + 1, cap)
    )
    oldest_s = np.maximum(most, 0).round().astype(np.int64)
    chances: Floats = np.kron(outcome_chances(source, np.eye(3)), [1 - source.p, source.p]).astype(np.float64)
    action, *links = np.repeat(OUTCOMES, 2, axis=0).T
    arrival, possible = np.tile([0, 1], len(OUTCOMES)), chances.any(axis=0)

    def successors(codes: Ages) -> Ages:
        s, r, d = (each[:, None] for each in np.unravel_index(codes, (cap + 1,) * 3))
        s, r, d, _, _ = advance(s, r, d, action, arrival, *(each > 0 for each in links))
        r, d = np.where(r < d, np.minimum(r, cap - 1), np.minimum(d, cap)), np.minimum(d, cap)
        moved = np.ravel_multi_index((np.minimum(np.minimum(s, r), oldest_s[d]), r, d), (cap + 1,) * 3)
        return np.where(possible, moved, codes[:, None])

    codes = new = np.atleast_1d(np.ravel_multi_index(START, (cap + 1,) * 3))
    while len(new := np.setdiff1d(successors(new), codes)):
        if len(codes := np.union1d(codes, new)) > _MOST_STATES:
            return None
    targets = np.searchsorted(codes, successors(codes)).astype(np.uint32)
    return Chain(share * (codes % (cap + 1)).astype(np.float64), targets, chances, share * source.transmit_cost)
