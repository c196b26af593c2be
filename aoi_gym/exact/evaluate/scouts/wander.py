"""Reachable states whose ages differ at every scale, up to a hundredth of the horizon.

A difference of size k needs k slots of one kind of luck. So each scout keeps to a favourite outcome for a while, skips
outages of a scale of its own, and stops after a number of slots of its own.
"""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.evaluate.outcomes import OUTCOMES, outcome_chances
from aoi_gym.exact.evaluate.scouts.terrain import CAREFUL_SLOTS, Floats, Terrain
from aoi_gym.model import START, Ages

_SCOUTS, _SLOTS = 768, 32
_SKIP_CHANCE = _STARVED_CHANCE = 0.3


def wander(terrain: Terrain) -> Ages:
    rng, length, changes = terrain.rng, *((_SLOTS, 16) if terrain.lossy else (CAREFUL_SLOTS // 2, 4))
    ages = np.tile(START, (_SCOUTS, 1))
    scales = np.geomspace(1, terrain.horizon // 100, _SCOUTS)
    slots = np.geomspace(1, length, _SCOUTS)[rng.permutation(_SCOUTS)].round()
    favourite, arrival_chance = np.zeros(_SCOUTS, np.intp), np.zeros(_SCOUTS)
    for slot in range(length):
        going = np.flatnonzero(slot < slots)
        changing = going[(rng.random(len(going)) * slots[going] < changes) | (slot == 0)]
        favourite[changing] = rng.integers(len(OUTCOMES), size=len(changing))
        arrival_chance[changing] = rng.integers(3, size=len(changing)) / 2
        moved = _favoured_slot(terrain, ages[going], favourite[going], arrival_chance[going])
        ages[going] = _some_outages(terrain, moved, scales[going])
    return ages


def _favoured_slot(terrain: Terrain, ages: Ages, favourite: NDArray[np.intp], arrival_chance: Floats) -> Ages:
    """The favourite outcome where the policy allows it, and else any possible one."""
    possible = outcome_chances(terrain.system, terrain.policy(ages)) > 0
    outcomes = terrain.pick(possible * (1 + 1e6 * np.eye(len(OUTCOMES))[favourite]))
    return terrain.move(ages, outcomes, terrain.arrivals(len(ages), arrival_chance)).ages


def _some_outages(terrain: Terrain, ages: Ages, scales: Floats) -> Ages:
    rng, count = terrain.rng, len(ages)
    # Where all three are equally old, no link can end a wait for the next update.
    waiting = (ages[:, 0] == ages[:, 1:].max(axis=1)) & (terrain.system.p < 1)
    skips = (rng.random(count) < _SKIP_CHANCE) & (terrain.lossy | waiting)
    lengths = (rng.random(count) * scales).astype(np.int64) * skips
    return terrain.skip(ages, lengths, (rng.random(count) < _STARVED_CHANCE) | (not terrain.lossy), False)
