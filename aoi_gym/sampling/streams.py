"""Draws the realisations of relays' slots.

Each source takes three uniform numbers a slot, whatever the action, so a seed gives every policy the same arrivals and
fades. The first decides the arrival and the third S→R. S and R never send together, so the second serves both links
into D.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Floats, RelayParameters, pack_realisation
from aoi_gym.sampling import pcg
from aoi_gym.sampling.pcg import MULTIPLIER, MULTIPLIER_CUBED, number_at, step
from aoi_gym.support import compiled, inlined, jit

Realisations = NDArray[np.uint8]
Thresholds = NDArray[np.int64]

UNIFORMS_PER_SLOT = 3
UNIFORM_OF = [0, 1, 2, 1]
"""Which uniform is compared with p, p_sd, p_sr and p_rd."""


def chances_of(parameters: RelayParameters) -> Floats:
    """A row (p, p_sd, p_sr, p_rd) for each source."""
    return np.column_stack([parameters.p, parameters.p_sd, parameters.p_sr, parameters.p_rd])


def thresholds_of(parameters: RelayParameters) -> Thresholds:
    """`chances_of`, in the generator's own units."""
    return np.ceil(chances_of(parameters) * pcg.STEPS).astype(np.int64)


@inlined
def realisation_of(first: Any, second: Any, third: Any, chances: tuple[Any, ...]) -> Any:
    """What three uniforms decide, given (p, p_sd, p_sr, p_rd) in the same units."""
    p, p_sd, p_sr, p_rd = chances
    return pack_realisation(first < p, second < p_sd, third < p_sr, second < p_rd)


@inlined
def row_of(chances: Floats | Thresholds, source: Any) -> tuple[Any, ...]:
    return chances[source, 0], chances[source, 1], chances[source, 2], chances[source, 3]


def draw_realisations(rng: np.random.Generator, thresholds: Thresholds, rounds: int) -> Realisations:
    """`rounds` slots for each row of `thresholds`, flat and round by round. `rng` moves on as by `rng.random`."""
    generator = rng.bit_generator
    if jit.DISABLED or not len(thresholds) or type(generator) is not np.random.PCG64:
        uniforms = rng.random((rounds, len(thresholds), UNIFORMS_PER_SLOT)) * pcg.STEPS
        first, second, third = np.moveaxis(uniforms, -1, 0)
        return realisation_of(first, second, third, tuple(thresholds.T)).astype(np.uint8).ravel()

    realisations = np.empty(rounds * len(thresholds), np.uint8)
    state: Any = generator.state
    position = divmod(state["state"]["state"], 2**64)
    increment = divmod(state["state"]["inc"], 2**64)
    high, low = _draw(np.array([*position, *increment], np.uint64), thresholds, realisations)
    state["state"]["state"] = high << 64 | low
    generator.state = state
    return realisations


@compiled
def _draw(halves: NDArray[np.uint64], thresholds: Thresholds, realisations: Realisations) -> pcg.Wide:
    """`halves` are those of the generator's position and increment. Returns its new position."""
    last = halves[0], halves[1]
    increment = halves[2], halves[3]
    leap = step(step(increment, MULTIPLIER, increment), MULTIPLIER, increment)
    first = step(last, MULTIPLIER, increment)
    second = step(first, MULTIPLIER, increment)
    third = step(second, MULTIPLIER, increment)

    chances = row_of(thresholds, 0)
    source = np.uint64(0)  # unsigned, which spares the check for a negative index
    sources = np.uint64(len(thresholds))
    for slot in range(len(realisations)):
        if slot:
            first = step(first, MULTIPLIER_CUBED, leap)
            second = step(second, MULTIPLIER_CUBED, leap)
            third = step(third, MULTIPLIER_CUBED, leap)
        if sources > 1:
            chances = row_of(thresholds, source)
            source += np.uint64(1)
            if source == sources:
                source = np.uint64(0)
        realisations[slot] = realisation_of(number_at(first), number_at(second), number_at(third), chances)
    return third if len(realisations) else last
