"""The system as a capped table for a generic MDP solver: the peer of `solve`."""

import numpy as np
from scipy.sparse import csr_array

from aoi_gym import RelaySystem, solve
from aoi_gym.exact.evaluate import OUTCOMES, outcome_chances
from aoi_gym.model import advance

ACCURACY = 1e-6


def capped_model(system: RelaySystem, cap: int) -> tuple[np.ndarray, list[csr_array]]:
    """The states s ≤ r ≤ d ≤ `cap`, and for each action its transition matrix. Ages saturate at the cap."""
    s, r, d = np.ogrid[: cap + 1, : cap + 1, : cap + 1]
    exists = (s <= r) & (r <= d) & (r >= 1)
    states, number = np.argwhere(exists), np.cumsum(exists).reshape(exists.shape) - 1
    matrices = []
    for chances in outcome_chances(system, np.eye(3)):
        targets, weights = [], []
        for (action, sd_up, sr_up, rd_up), chance in zip(OUTCOMES, chances, strict=True):
            for arrival in (0, 1) if chance else ():
                s, r, d, _, _ = advance(states[:, 0], states[:, 1], states[:, 2], action, arrival, sd_up, sr_up, rd_up)
                targets.append(number[np.minimum(s, cap), np.minimum(np.minimum(r, d), cap), np.minimum(d, cap)])
                weights.append(chance * (system.p if arrival else 1 - system.p))
        rows = np.tile(np.arange(len(states)), len(weights))
        entries = np.repeat(weights, len(states)), (rows, np.concatenate(targets))
        matrices.append(csr_array(entries, shape=(len(states), len(states))))
    return states, matrices


def solve_with_mdpsolver(system: RelaySystem, cap: int) -> float:
    """Builds the model and returns its optimal average age."""
    import mdpsolver

    states, matrices = capped_model(system, cap)

    def by_state(field: str) -> list[list[list[float]]]:
        flat = [(getattr(matrix, field).tolist(), matrix.indptr.tolist()) for matrix in matrices]
        return [[values[at[state] : at[state + 1]] for values, at in flat] for state in range(len(states))]

    rewards = -np.repeat(states[:, 2:], 3, axis=1).astype(float)
    model = mdpsolver.model()
    model.mdp(rewards=rewards.tolist(), tranMatProbs=by_state("data"), tranMatColumns=by_state("indices"))
    model.solve(criterion="average", tolerance=ACCURACY * 10)  # absolute, on an average above 10
    values = np.array(model.getValueVector())
    return float(values[0] - max(rewards[0, 0] + (matrix @ values)[0] for matrix in matrices))


def smallest_accurate_cap(system: RelaySystem) -> int:
    """The smallest cap, in tens, at which the peer is as accurate as `solve`. Finding it is not timed."""
    optimum = solve(system).average_aoi
    caps = range(10 * int(np.log(ACCURACY) / np.log(1 - system.p) / 10), 400, 10)
    return next(cap for cap in caps if abs(solve_with_mdpsolver(system, cap) / optimum - 1) <= ACCURACY)
