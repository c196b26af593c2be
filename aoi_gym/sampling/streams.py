"""Each slot's luck, from three uniforms a source whatever the actions, so that a seed is the same for every policy.

The first decides the arrival and the third S→R. S and R never send together, so the second serves both links into D.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import RelayParameters, pack_realisation
from aoi_gym.sampling import pcg
from aoi_gym.sampling.pcg import MULTIPLIER, MULTIPLIER_CUBED, number_at, step
from aoi_gym.support import compiled, jit

Realisations = NDArray[np.uint8]
Thresholds = NDArray[np.int64]
UNIFORM_OF = [0, 1, 2, 1]
"""Which uniform is compared with p, p_sd, p_sr and p_rd."""


def thresholds_of(parameters: RelayParameters) -> Thresholds:
    """For each column of parameters, a row of its four chances in the generator's own units."""
    return np.ceil(np.column_stack(parameters[:4]) * pcg.STEPS).astype(np.int64, order="C")


def draw_realisations(rng: np.random.Generator, thresholds: Thresholds, rounds: int) -> Realisations:
    """The luck of `rounds` slots for each row of `thresholds`, flat. It moves `rng` on as `rng.random` would."""
    generator = rng.bit_generator
    if jit.DISABLED or not len(thresholds) or type(generator) is not np.random.PCG64:
        below = rng.random((rounds, len(thresholds), 3))[..., UNIFORM_OF] * pcg.STEPS < thresholds
        return pack_realisation(*below.reshape(-1, 4).T.copy()).astype(np.uint8)
    luck = np.empty(rounds * len(thresholds), np.uint8)
    state: Any = generator.state
    position, increment = divmod(state["state"]["state"], 2**64), divmod(state["state"]["inc"], 2**64)
    high, low = _draw(np.array(position + increment, np.uint64), thresholds, luck)
    state["state"]["state"] = high << 64 | low
    generator.state = state
    return luck


@compiled
def _draw(halves: NDArray[np.uint64], thresholds: Thresholds, luck: Realisations) -> tuple[int, int]:
    """`halves` are the generator's 128-bit position and increment. Returns those of its new position."""
    last, increment = (halves[0], halves[1]), (halves[2], halves[3])
    leap = step(step(increment, MULTIPLIER, increment), MULTIPLIER, increment)
    first = step(last, MULTIPLIER, increment)
    second = step(first, MULTIPLIER, increment)
    third = step(second, MULTIPLIER, increment)
    p, p_sd, p_sr, p_rd = thresholds[0, 0], thresholds[0, 1], thresholds[0, 2], thresholds[0, 3]
    row, rows = np.uint64(0), np.uint64(len(thresholds))
    for slot in range(len(luck)):
        if slot:
            first, second = step(first, MULTIPLIER_CUBED, leap), step(second, MULTIPLIER_CUBED, leap)
            third = step(third, MULTIPLIER_CUBED, leap)
        if rows > 1:
            p, p_sd, p_sr, p_rd = thresholds[row, 0], thresholds[row, 1], thresholds[row, 2], thresholds[row, 3]
            row = row + np.uint64(1) if row + np.uint64(1) < rows else np.uint64(0)
        to_d = number_at(second)
        luck[slot] = pack_realisation(number_at(first) < p, to_d < p_sd, number_at(third) < p_sr, to_d < p_rd)
    return third if len(luck) else last
