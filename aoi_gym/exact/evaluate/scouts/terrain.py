"""The moves open to a scout: any slot that has a chance above 0, and a skip over many slots of an outage.

Where every link can fail, an outage of any length is possible whatever the policy does, so a skip leaves nothing out.
With a perfect link the policy can end an outage, so there the scouts take many more single slots.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.evaluate.outcomes import OUTCOMES, delivery_chance
from aoi_gym.model import Ages, RelaySystem, advance

NEGLIGIBLE = 1e-7
"""A policy that tries to deliver less often than this, per slot, counts as not trying."""
CAREFUL_SLOTS = 1000

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


class Moved(NamedTuple):
    ages: Ages
    overheard: Flags
    delivered: Flags


class Terrain:
    def __init__(self, system: RelaySystem, policy: Callable[[Ages], Floats], horizon: int) -> None:
        self.system, self.policy, self.horizon = system, policy, horizon
        self.lossy = max(system.links) < 1
        self.rng = np.random.default_rng(0)

    def effort(self, ages: Ages, probabilities: Floats) -> Floats:
        """The chance that the policy sends something fresher to D over a link that exists."""
        return delivery_chance(ages, probabilities, self.system.p_sd > 0, self.system.p_rd > 0)

    def pick(self, weights: NDArray) -> NDArray[np.intp]:
        """An outcome for each row of weights."""
        cumulative = np.cumsum(weights, axis=1)
        return np.argmax(cumulative > self.rng.random((len(weights), 1)) * cumulative[:, -1:], axis=1)

    def arrivals(self, count: int, chance: float | Floats) -> Flags:
        return (self.rng.random(count) < chance) | (self.system.p == 1)

    def move(self, ages: Ages, outcomes: NDArray[np.intp], arrivals: Flags) -> Moved:
        action, sd_up, sr_up, rd_up = OUTCOMES[outcomes].T
        s, r, d = ages.T
        *moved, overheard, delivered = advance(s, r, d, action, arrivals, sd_up > 0, sr_up > 0, rd_up > 0)
        return Moved(np.stack(moved, axis=1), overheard, delivered)

    def skip(self, ages: Ages, slots: Ages, starved: Flags, relay_listens: Flags | bool) -> Ages:
        """The ages after so many more slots in which D hears nothing, and R only if `relay_listens`."""
        s, r, d = ages.T
        since_arrival = np.minimum(self.rng.geometric(self.system.p, len(s)) - 1, slots - 1)
        s = np.where((starved & (self.system.p < 1)) | (slots == 0), s + slots, since_arrival)
        return np.stack([s, np.where(relay_listens & (slots > 0), np.maximum(s, 1), r + slots), d + slots], axis=1)
