"""At the horizon, gives the policy a thousand slots to try a delivery.

It may be waiting for an arrival, for a quiet spell, or for R to hear S. So the luck comes in three phases: fair coins,
so that rare events get their turn; the longest wait for an update that is not negligible; and then the real chances.
"""

import math
from dataclasses import dataclass

import numpy as np

from aoi_gym.exact.evaluate.outcomes import outcome_chances
from aoi_gym.exact.evaluate.scouts.terrain import NEGLIGIBLE, Floats, Terrain
from aoi_gym.model import O_N, Ages

_SLOTS, _FAIR_SLOTS, _THINNED_AFTER, _ENOUGH_SCOUTS = 1000, 100, 125, 24


@dataclass(frozen=True)
class Stop:
    """Where a policy was seen to stop delivering, and its transmit rate from there on (NaN if that varies)."""

    ages: tuple[int, int, int]
    transmit_rate: float


def wait(terrain: Terrain, ages: Ages, silent_since: Ages) -> Stop | None:
    transmitting = []
    for slot in range(_SLOTS):
        probabilities = terrain.policy(ages)
        waiting = np.flatnonzero(terrain.effort(ages, probabilities) <= NEGLIGIBLE)
        if not len(waiting):
            return None
        if slot == _THINNED_AFTER:  # by now nearly all are stuck, and a few will do
            waiting = waiting[
                np.argsort(silent_since[waiting, 2], kind="stable")[:: 1 + len(waiting) // _ENOUGH_SCOUTS]
            ]
        ages, silent_since, probabilities = ages[waiting], silent_since[waiting], probabilities[waiting]
        transmitting.append(1 - probabilities[:, O_N])
        ages = _next_slot(terrain, ages, probabilities, slot)
    rates = np.concatenate(transmitting[_SLOTS // 2 :])
    s, r, d = silent_since[np.argmin(silent_since[:, 2])].tolist()
    return Stop((s, r, d), float(rates.mean()) if np.ptp(rates) < NEGLIGIBLE else math.nan)


def _next_slot(terrain: Terrain, ages: Ages, probabilities: Floats, slot: int) -> Ages:
    p, fair = terrain.system.p, slot < _FAIR_SLOTS
    quiet_spell = min(math.log(NEGLIGIBLE) / math.log1p(-min(p, 0.999)), _SLOTS // 2)
    chances = outcome_chances(terrain.system, probabilities * (probabilities > NEGLIGIBLE))
    outcomes = terrain.pick(chances > 0 if fair else chances)
    arrival_chance = 0.5 if fair else 0 if slot < _FAIR_SLOTS + quiet_spell else p
    return terrain.move(ages, outcomes, terrain.arrivals(len(ages), arrival_chance)).ages
