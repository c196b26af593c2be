"""Takes scouts to the horizon through an outage, and notes how often the policy tries to end it.

Each stride adds a fixed share of the age, so the horizon takes logarithmic time. If the policy tries with chance
e(d) at age d, the outage survives a band of w ages with chance exp(−e·link·w), which gives the cost of its tail.
"""

import math

import numpy as np

from aoi_gym.exact.evaluate.outcomes import outcome_chances
from aoi_gym.exact.evaluate.scouts.terrain import CAREFUL_SLOTS, NEGLIGIBLE, Flags, Floats, Moved, Terrain
from aoi_gym.model import O_S, Ages

_STRIDE = 0.3  # of the age reached
_STARVED_SHARE = 0.25  # of the scouts, which see no arrivals


class Efforts:
    """The policy's mean effort in each band of d."""

    def __init__(self, terrain: Terrain) -> None:
        self._horizon, self._link = terrain.horizon, max(terrain.system.p_sd, terrain.system.p_rd)
        self._bands = np.unique(np.geomspace(1, self._horizon, _strides(self._horizon)).round())
        self._visits, self._sums = np.zeros((2, len(self._bands) + 1))

    def note(self, d: Ages, efforts: Floats) -> None:
        np.add.at(self._visits, bands := np.searchsorted(self._bands, d), 1)
        np.add.at(self._sums, bands, efforts)

    def tail_cost(self, beyond: int) -> float:
        """Roughly the age that an outage still adds up beyond this one."""
        far_effort = self._sums[-3:].sum() / max(self._visits[-3:].sum(), 1)
        if 0 < far_effort * self._link * self._horizon < 2:  # a chance of delivery below 2/d leaves a tail with no mean
            return 1e200
        total, survival = 0.0, 1.0
        for band in range(int(np.searchsorted(self._bands, beyond)) + 1, len(self._bands)):
            effort = self._sums[band] / self._visits[band] if self._visits[band] else 1.0
            hazard, width = max(effort * self._link, 1e-300), self._bands[band] - self._bands[band - 1]
            total += survival * self._bands[band] * min(width, 1 / hazard)
            survival *= math.exp(-hazard * width)
        return float(total)


def climb(terrain: Terrain, ages: Ages, efforts: Efforts) -> tuple[Ages, Ages]:
    """The states reached at the horizon, and for each the state since which the policy has done nothing."""
    careful = 0 if terrain.lossy else CAREFUL_SLOTS
    starved = (terrain.rng.random(len(ages)) < _STARVED_SHARE) & (terrain.system.p < 1)
    silent_since, undelivered = np.zeros_like(ages), np.zeros(len(ages), np.int64)
    for slot in range(careful + 8 + _strides(terrain.horizon)):
        probabilities, pending = terrain.policy(ages), ages[:, 0] < ages[:, 2]
        effort = _effort_on_either_route(terrain, ages, probabilities)
        efforts.note(ages[pending & ~starved, 2], effort[pending & ~starved])
        _note_silence(silent_since, ages, effort > NEGLIGIBLE, pending)
        ages, overheard, delivered = _quietest_slot(terrain, ages, probabilities, starved)
        undelivered = (undelivered + 1) * ~delivered
        if slot >= careful:
            stride = np.clip((ages[:, 2] * _STRIDE).astype(np.int64), 0, np.maximum(terrain.horizon - ages[:, 2], 0))
            ages = terrain.skip(ages, stride * (undelivered > careful), starved, overheard)
    far = ages[:, 2] >= terrain.horizon
    return ages[far], np.where(silent_since[:, 2:] > 0, silent_since, ages)[far]


def _strides(horizon: int) -> int:
    return math.ceil(math.log(horizon, 1 + _STRIDE))


def _effort_on_either_route(terrain: Terrain, ages: Ages, probabilities: Floats) -> Floats:
    """Giving an update to an empty relay counts too."""
    s, r, d = ages.T
    loads_relay = probabilities[:, O_S] * (s < d) * (r >= d) * (terrain.system.p_sr > 0 and terrain.system.p_rd > 0)
    return np.maximum(terrain.effort(ages, probabilities), loads_relay)


def _note_silence(silent_since: Ages, ages: Ages, active: Flags, pending: Flags) -> None:
    silent_since[active] = 0
    falls_silent = ~active & pending & (silent_since[:, 2] == 0)
    silent_since[falls_silent] = ages[falls_silent]


def _quietest_slot(terrain: Terrain, ages: Ages, probabilities: Floats, starved: Flags) -> Moved:
    """The outcomes are listed from the one in which least is heard."""
    quietest = np.argmax(outcome_chances(terrain.system, probabilities) > 0, axis=1)
    return terrain.move(ages, quietest, terrain.arrivals(len(ages), 0.5) & ~starved)
