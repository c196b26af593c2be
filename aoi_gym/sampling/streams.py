"""Each slot's luck, from three uniforms a source whatever the actions, so that a seed is the same for every policy.

The first decides the arrival and the third S→R. S and R never send together, so the second serves both links into D.
"""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.dynamics import pack_luck
from aoi_gym.sampling import pcg
from aoi_gym.sampling.pcg import draw
from aoi_gym.support import compiled, jit

Luck = NDArray[np.uint8]
Thresholds = NDArray[np.int64]
UNIFORM_OF = [0, 1, 2, 1]
"""Which uniform is compared with p, p_sd, p_sr and p_rd."""


def thresholds_of(parameters: NDArray[np.float64]) -> Thresholds:
    """For each column of parameters, a row of its four chances in the generator's own units."""
    return np.ceil(parameters[:4].T * pcg.STEPS).astype(np.int64, order="C")


def draw_luck(rng: np.random.Generator, thresholds: Thresholds, rounds: int) -> Luck:
    """The luck of `rounds` slots for each row of `thresholds`, flat. It moves `rng` on as `rng.random` would."""
    generator = rng.bit_generator
    if jit.DISABLED or type(generator) is not np.random.PCG64:
        below = rng.random((rounds, len(thresholds), 3))[..., UNIFORM_OF] * pcg.STEPS < thresholds
        return getattr(pack_luck, "py_func", pack_luck)(*below.reshape(-1, 4).T.copy()).astype(np.uint8)
    luck, state = np.empty(rounds * len(thresholds), np.uint8), generator.state
    halves = pcg.halves_of(state)
    _draw(halves, thresholds.ravel(), luck)
    generator.state = pcg.with_halves(state, halves)
    return luck


@compiled
def _draw(halves: NDArray[np.uint64], thresholds: Thresholds, luck: Luck) -> None:
    high, low, step_high, step_low = halves
    row = 0
    for slot in range(len(luck)):
        high, low, arrival = draw(high, low, step_high, step_low)
        high, low, to_d = draw(high, low, step_high, step_low)
        high, low, to_r = draw(high, low, step_high, step_low)
        p, p_sd = thresholds[np.uint64(row)], thresholds[np.uint64(row + 1)]  # unsigned: no check for a negative index
        p_sr, p_rd = thresholds[np.uint64(row + 2)], thresholds[np.uint64(row + 3)]
        luck[slot] = pack_luck(arrival < p, to_d < p_sd, to_r < p_sr, to_d < p_rd)
        row = row + 4 if row + 4 < len(thresholds) else 0
    halves[0], halves[1] = high, low
