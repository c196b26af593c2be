"""The relay as a truncated table for a generic MDP solver: the peer of `solve`."""

import math
from itertools import pairwise, product

import numpy as np
from scipy.sparse import csr_array

from aoi_gym import Action, RelaySystem, solve
from aoi_gym.model import Ages, advance

ACCURACY = 1e-6
_HIGHEST_CAP = 400  # ten million states, which the peer cannot hold


def capped_model(system: RelaySystem, cap: int) -> tuple[Ages, list[csr_array]]:
    """The states s ≤ r ≤ d ≤ `cap`, and for each action its transition matrix.

    Ages saturate at the cap, and a stale relay is kept as r = d.
    """
    s, r, d = np.ogrid[: cap + 1, : cap + 1, : cap + 1]
    exists = (s <= r) & (r <= d) & (r >= 1)
    states = np.argwhere(exists)
    row_of = np.cumsum(exists).reshape(exists.shape) - 1
    rows = np.arange(len(states))
    shape = (len(states), len(states))

    matrices = []
    for action in Action:
        matrix = csr_array(shape)
        for (arrival, sd_up, sr_up, rd_up), chance in _realisations(system, action):
            s, r, d = states.T
            s, r, d, _, _ = advance(s, r, d, action, arrival, sd_up, sr_up, rd_up)
            s, r, d = np.minimum([s, np.minimum(r, d), d], cap)
            matrix += csr_array((np.full(len(rows), chance), (rows, row_of[s, r, d])), shape=shape)
        matrices.append(matrix)
    return states, matrices


def _realisations(system: RelaySystem, action: Action) -> list[tuple[tuple[bool, ...], float]]:
    """Whether an update arrives and which links are up, with the chance of that. Unused links are left down."""
    p_sd = system.p_sd if action is Action.O_S else 0
    p_sr = system.p_sr if action is Action.O_S else 0
    p_rd = system.p_rd if action is Action.O_R else 0
    realisations = []
    for events in product((False, True), repeat=4):
        pairs = zip(events, (system.p, p_sd, p_sr, p_rd), strict=True)
        chance = math.prod(p if happens else 1 - p for happens, p in pairs)
        if chance > 0:
            realisations.append((events, chance))
    return realisations


def solve_with_mdpsolver(system: RelaySystem, cap: int) -> float:
    """Builds the model and returns its optimal average age."""
    import mdpsolver

    states, matrices = capped_model(system, cap)
    _, _, d = states.T
    rewards = np.repeat(-d[:, None], len(Action), axis=1).astype(float)
    model = mdpsolver.model()
    model.mdp(
        rewards=rewards.tolist(),
        tranMatProbs=_by_state(matrices, "data"),
        tranMatColumns=_by_state(matrices, "indices"),
    )
    model.solve(criterion="average", tolerance=ACCURACY * 10)  # absolute, on an average above 10
    values = np.array(model.getValueVector())
    best = max(rewards[0, 0] + (matrix @ values)[0] for matrix in matrices)
    return float(values[0] - best)


def _by_state(matrices: list[csr_array], field: str) -> list[list[list[float]]]:
    """A field of the matrices as mdpsolver wants it: for each state, for each action, a list."""
    by_action = []
    for matrix in matrices:
        values = getattr(matrix, field).tolist()
        by_action.append([values[start:stop] for start, stop in pairwise(matrix.indptr.tolist())])
    return [list(actions) for actions in zip(*by_action, strict=True)]


def smallest_accurate_cap(system: RelaySystem) -> int:
    """The smallest cap, in tens, at which the peer is as accurate as `solve`. Finding it is not timed."""
    optimum = solve(system).average_aoi
    rare_gap = math.log(ACCURACY) / math.log(1 - system.p)  # between two arrivals: no lower cap can be enough
    caps = range(10 * int(rare_gap / 10), _HIGHEST_CAP, 10)
    return next(cap for cap in caps if abs(solve_with_mdpsolver(system, cap) / optimum - 1) <= ACCURACY)
