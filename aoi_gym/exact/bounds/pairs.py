"""The optimum of two sources, from below, by relative value iteration on their joint state.

Each source's ages are rounded down into a finite set, which never hurts. For any values V, the least of TV − V over the
states is then a lower bound, and the iteration stops when the greatest is close to it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from aoi_gym.dynamics import START, Ages, advance
from aoi_gym.exact.bounds.window import relaying_helps
from aoi_gym.exact.outcomes import OUTCOMES, outcome_chances
from aoi_gym.exact.region import speed, tail
from aoi_gym.network import Network, shares_of
from aoi_gym.system import RelaySystem

MAX_JOINT_STATES = 4_000_000
_FOLDS, _TOLERANCE, _MAX_WORK, _STEP = 9, 5e-5, 10**9, 0.9
_MOST_STATES, _MOST_LAYERS = 40_000, 1000  # of one source


def joint_optimum(network: Network, priced_gains: list[float]) -> float | None:
    """None past the limits. A source's priced gain is roughly the age at which its turn comes."""
    chains = [_chain(source, gain) for source, gain in zip(network.sources, priced_gains, strict=True)]
    if not (chains[0] and chains[1]) or len(chains[0][0]) * len(chains[1][0]) > MAX_JOINT_STATES:
        return None
    (first_d, first), (second_d, second), shares = chains[0], chains[1], shares_of(network)
    prices = shares * [source.transmit_cost for source in network.sources]
    costs = np.add.outer(shares[0] * first_d, shares[1] * second_d)
    values = costs.copy()
    for _ in range(min(_MAX_WORK // costs.size, 20_000)):
        second_silent = (second[-1] @ values.T).T.copy()
        change = np.minimum(_sending(first, second_silent, prices[0]), _sending(second, (first[-1] @ values).T, prices[1]).T)
        if prices.all():  # otherwise sending is free for one of them, and never worse than silence
            np.minimum(change, first[-1] @ second_silent, out=change)
        change += costs
        change -= values
        if change.max() - (lower := float(change.min())) <= _TOLERANCE * lower:
            return lower
        change *= _STEP  # a partial step, so that periodic chains settle too
        values += change
    return None


def _sending(moves: list[Any], values: Any, price: float) -> Any:
    values = np.ascontiguousarray(values)
    best = moves[0] @ values
    np.minimum(best, moves[1] @ values, out=best)
    best += price
    return best


def _chain(source: RelaySystem, turn: float) -> tuple[Ages, list[Any]] | None:
    """Each state's d, and a transition matrix for each action."""
    from scipy.sparse import csr_array

    source = source if relaying_helps(source) else replace(source, p_sr=0)
    per_fold, per_arrival_fold = tail(min(speed(source), source.p), 1), tail(source.p, 1.6, 0.99)
    if (cap := math.ceil(turn + _FOLDS * per_fold)) > _MOST_LAYERS:
        return None
    chances = np.kron(outcome_chances(source, np.eye(3)), [1 - source.p, source.p])
    possible = chances.any(axis=0)
    action, *links = np.repeat(OUTCOMES, 2, axis=0)[possible].T
    arrival = np.tile([0, 1], len(OUTCOMES))[possible]

    def successors(codes: Ages) -> Ages:
        ages = (each[:, None] for each in np.unravel_index(codes, (cap + 1,) * 3))
        s, r, d, _, _ = advance(*ages, action, arrival, *(each > 0 for each in links))
        r, d = np.where(r < d, np.minimum(r, cap - 1), np.minimum(d, cap)), np.minimum(d, cap)
        # Where d is already rare, few e-folds are left for s.
        most = np.ceil(per_arrival_fold * np.maximum(_FOLDS - np.maximum(d - turn, 0) / per_fold, 0)).astype(np.int64)
        return np.ravel_multi_index((np.minimum(np.minimum(s, r), most), r, d), (cap + 1,) * 3)

    codes = new = np.atleast_1d(np.ravel_multi_index(START, (cap + 1,) * 3))
    while len(new := np.setdiff1d(successors(new), codes)):
        if len(codes := np.union1d(codes, new)) > _MOST_STATES:
            return None
    targets = np.searchsorted(codes, successors(codes))
    places, shape = (np.repeat(np.arange(len(codes)), targets.shape[1]), targets.ravel()), (len(codes),) * 2
    moves = [csr_array((np.tile(row[possible], len(codes)), places), shape) for row in chances]
    for matrix in moves:
        matrix.eliminate_zeros()
    return codes % (cap + 1), moves
