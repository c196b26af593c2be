"""Looks for a way in which a policy stops delivering for good, however unlikely it is.

Scouts follow paths that the system can take, ignoring how probable they are:

1. They wander from the start, to collect differences between the ages at every scale.
2. They climb to the horizon through an outage, in growing strides.
3. Out there they wait for the policy to try anything that could deliver. One that waits in vain has found a stop.

Where every link can fail, an outage of any length is possible whatever the policy does, so strides skip nothing.
With a perfect link the policy can end an outage, so the wandering and the first slots of the climb go one by one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from aoi_gym.dynamics import START, Ages, advance
from aoi_gym.exact.outcomes import OUTCOMES, delivery_chance, outcome_chances
from aoi_gym.system import RelaySystem

NEGLIGIBLE = 1e-7
"""A policy that tries to deliver less often than this, per slot, counts as not trying."""
_SCOUTS, _WANDER_SLOTS, _CAREFUL_SLOTS, _WAIT_SLOTS = 768, 32, 1000, 1000
_STRIDE = 0.3  # of the age reached

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Stop:
    """Where a policy was seen to stop delivering, and its transmit rate from there on (NaN if that varies)."""

    ages: tuple[int, int, int]
    transmit_rate: float


class Scouts:
    def __init__(self, system: RelaySystem, policy: Callable[[Ages], Floats], horizon: int) -> None:
        self._system, self._policy, self._horizon = system, policy, horizon
        self._lossy = max(system.links) < 1
        self._rng = np.random.default_rng(0)
        self._bands = np.unique(np.geomspace(1, horizon, math.ceil(math.log(horizon, 1 + _STRIDE))).round())
        self._visits, self._efforts = np.zeros((2, len(self._bands) + 1))  # for each band of d, while climbing

    def find_stop(self, starts: Ages | None = None) -> Stop | None:
        """Searches from the given reachable states, or from wherever wandering leads."""
        far, silent_since = self._climb(self._wander() if starts is None else starts)
        return self._wait(far, silent_since) if len(far) else None

    def tail_cost(self, beyond: int) -> float:
        """Roughly the age that an outage still adds up beyond this one, given how often the policy tries."""
        total, survival = 0.0, 1.0
        for band in range(int(np.searchsorted(self._bands, beyond)) + 1, len(self._bands)):
            effort = self._efforts[band] / self._visits[band] if self._visits[band] else 1.0
            hazard = max(effort * max(self._system.p_sd, self._system.p_rd), 1e-300)
            width = self._bands[band] - self._bands[band - 1]
            total += survival * self._bands[band] * min(width, 1 / hazard)
            survival *= math.exp(-hazard * width)
        # A chance of delivery below 2/d leaves a tail with no mean, however little enters it.
        far_effort = self._efforts[-3:].sum() / max(self._visits[-3:].sum(), 1)
        return 1e200 if 0 < far_effort * max(self._system.p_sd, self._system.p_rd) * self._horizon < 2 else float(total)

    def _wander(self) -> Ages:
        """Each scout keeps to one kind of luck for a while, and stops after a number of slots of its own."""
        rng, length = self._rng, _WANDER_SLOTS if self._lossy else _CAREFUL_SLOTS // 2
        ages = np.tile(START, (_SCOUTS, 1))
        scales = np.geomspace(1, self._horizon // 100, _SCOUTS)
        slots = np.geomspace(1, length, _SCOUTS)[rng.permutation(_SCOUTS)].round()
        favourite, arrival_chance = np.zeros(_SCOUTS, np.intp), np.zeros(_SCOUTS)
        for slot in range(length):
            going = np.flatnonzero(slot < slots)
            changing = going[(rng.random(len(going)) * slots[going] < (16 if self._lossy else 4)) | (slot == 0)]
            favourite[changing] = rng.integers(len(OUTCOMES), size=len(changing))
            arrival_chance[changing] = rng.integers(3, size=len(changing)) / 2
            possible = outcome_chances(self._system, self._policy(ages[going])) > 0
            outcomes = self._pick(possible * (1 + 1e6 * np.eye(len(OUTCOMES))[favourite[going]]))
            moved, _, _ = self._move(ages[going], outcomes, self._arrivals(len(going), arrival_chance[going]))
            # Where all three are equally old, no link can end a wait for the next update.
            waiting = (moved[:, 0] == moved[:, 1:].max(axis=1)) & (self._system.p < 1)
            skips = (rng.random(len(going)) < 0.3) & (self._lossy | waiting)
            outage = (rng.random(len(going)) * scales[going]).astype(np.int64) * skips
            ages[going] = self._skip(moved, outage, (rng.random(len(going)) < 0.3) | (not self._lossy), False)
        return ages

    def _climb(self, ages: Ages) -> tuple[Ages, Ages]:
        """The states reached at the horizon, and for each the state since which the policy has done nothing."""
        careful = 0 if self._lossy else _CAREFUL_SLOTS
        starved = (self._rng.random(len(ages)) < 0.25) & (self._system.p < 1)  # these see no arrivals
        silent_since, undelivered = np.zeros_like(ages), np.zeros(len(ages), np.int64)
        for slot in range(careful + 8 + math.ceil(math.log(self._horizon, 1 + _STRIDE))):
            probabilities = self._policy(ages)
            s, r, d = ages.T
            loads_relay = probabilities[:, 0] * (s < d) * (r >= d) * self._relay_works
            effort = np.maximum(self._effort(ages, probabilities), loads_relay)
            active, typical = effort > NEGLIGIBLE, (s < d) & ~starved
            np.add.at(self._visits, bands := np.searchsorted(self._bands, d[typical]), 1)
            np.add.at(self._efforts, bands, effort[typical])
            silent_since[active] = 0
            falls_silent = ~active & (s < d) & (silent_since[:, 2] == 0)
            silent_since[falls_silent] = ages[falls_silent]
            quietest = np.argmax(outcome_chances(self._system, probabilities) > 0, axis=1)
            ages, overheard, delivered = self._move(ages, quietest, self._arrivals(len(ages), 0.5) & ~starved)
            undelivered = (undelivered + 1) * ~delivered
            if slot >= careful:
                stride = np.clip((ages[:, 2] * _STRIDE).astype(np.int64), 0, np.maximum(self._horizon - ages[:, 2], 0))
                ages = self._skip(ages, stride * (undelivered > careful), starved, overheard)
        far = ages[:, 2] >= self._horizon
        return ages[far], np.where(silent_since[:, 2:] > 0, silent_since, ages)[far]

    def _wait(self, ages: Ages, silent_since: Ages) -> Stop | None:
        transmitting, fair_slots = [], _WAIT_SLOTS // 10
        starvation = min(math.log(NEGLIGIBLE) / math.log1p(-min(self._system.p, 0.999)), _WAIT_SLOTS // 2)
        for slot in range(_WAIT_SLOTS):
            probabilities = self._policy(ages)
            waiting = np.flatnonzero(self._effort(ages, probabilities) <= NEGLIGIBLE)
            if not len(waiting):
                return None
            if slot == _WAIT_SLOTS // 8:  # by now nearly all are stuck, and a few will do
                waiting = waiting[np.argsort(silent_since[waiting, 2], kind="stable")[:: 1 + len(waiting) // 24]]
            ages, silent_since, probabilities = ages[waiting], silent_since[waiting], probabilities[waiting]
            transmitting.append(1 - probabilities[:, 2])
            chances = outcome_chances(self._system, probabilities * (probabilities > NEGLIGIBLE))
            # Fair coins first, so that rare arrivals and weak links get their turn; then the longest wait for an
            # update that is not negligible; then the real chances.
            fair = slot < fair_slots
            arrival_chance = 0.5 if fair else 0 if slot < fair_slots + starvation else self._system.p
            outcomes = self._pick(chances > 0 if fair else chances)
            ages, _, _ = self._move(ages, outcomes, self._arrivals(len(ages), arrival_chance))
        rates = np.concatenate(transmitting[_WAIT_SLOTS // 2 :])
        s, r, d = silent_since[np.argmin(silent_since[:, 2])].tolist()
        return Stop((s, r, d), float(rates.mean()) if np.ptp(rates) < NEGLIGIBLE else math.nan)

    @property
    def _relay_works(self) -> bool:
        return self._system.p_sr > 0 and self._system.p_rd > 0

    def _effort(self, ages: Ages, probabilities: Floats) -> Floats:
        """The chance that the policy sends something fresher to D over a link that exists."""
        return delivery_chance(ages, probabilities, self._system.p_sd > 0, self._system.p_rd > 0)

    def _pick(self, weights: NDArray) -> NDArray[np.intp]:
        cumulative = np.cumsum(weights, axis=1)
        return np.argmax(cumulative > self._rng.random((len(weights), 1)) * cumulative[:, -1:], axis=1)

    def _arrivals(self, count: int, chance: float | Floats) -> NDArray[np.bool_]:
        return (self._rng.random(count) < chance) | (self._system.p == 1)

    def _move(self, ages: Ages, outcomes: NDArray[np.intp], arrivals: NDArray[np.bool_]) -> tuple[NDArray, ...]:
        action, sd_up, sr_up, rd_up = OUTCOMES[outcomes].T
        s, r, d = ages.T
        *moved, overheard, delivered = advance(s, r, d, action, arrivals, sd_up > 0, sr_up > 0, rd_up > 0)
        return np.stack(moved, axis=1), overheard, delivered

    def _skip(self, ages: Ages, slots: Ages, starved: NDArray[np.bool_], relay_listens: NDArray | bool) -> Ages:
        """The ages after so many more slots in which D hears nothing, and R only if `relay_listens`."""
        s, r, d = ages.T
        since_arrival = np.minimum(self._rng.geometric(self._system.p, len(s)) - 1, slots - 1)
        s = np.where((starved & (self._system.p < 1)) | (slots == 0), s + slots, since_arrival)
        return np.stack([s, np.where(relay_listens & (slots > 0), np.maximum(s, 1), r + slots), d + slots], axis=1)
