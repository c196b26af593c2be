"""Looks for a way in which a policy stops delivering for good, however unlikely it is.

Scouts follow paths that the system can take, ignoring how probable they are:

1. They wander from the start, to collect differences between the ages at every scale.
2. They climb to the horizon through an outage, in growing strides.
3. Out there they wait for the policy to try anything that could deliver. One that waits in vain has found a stop.

Where every link can fail, an outage of any length is possible whatever the policy does, so strides skip nothing.
With a perfect link the policy can end an outage, so the first slots of the climb are taken one by one.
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
        self._active_ages: list[Ages] = [np.array([1, horizon])]

    def find_stop(self, starts: Ages | None = None) -> Stop | None:
        """Searches from the given reachable states, or from wherever wandering leads."""
        far, silent_since = self._climb(self._wander() if starts is None else starts)
        return self._wait(far, silent_since) if len(far) else None

    def longest_pause(self, below: int) -> int:
        """The longest span of ages, starting below this one, in which no scout saw the policy try to deliver."""
        active = np.unique(np.concatenate(self._active_ages))
        return int(np.diff(active)[active[:-1] < below].max(initial=0))

    def _wander(self) -> Ages:
        ages = np.tile(START, (_SCOUTS, 1))
        scales = np.geomspace(1, max(self._horizon // 100, 1), _SCOUTS)
        slots = self._rng.integers(0, _WANDER_SLOTS, _SCOUTS, endpoint=True)
        for slot in range(_WANDER_SLOTS):
            possible = outcome_chances(self._system, self._policy(ages)) > 0
            moved, _, _ = self._move(ages, self._pick(possible), self._arrivals(len(ages), 0.5))
            if self._lossy:
                outage = (self._rng.random(_SCOUTS) * scales).astype(np.int64) * (self._rng.random(_SCOUTS) < 0.3)
                moved = self._skip(moved, outage, self._rng.random(_SCOUTS) < 0.3, False)
            ages = np.where((slot < slots)[:, None], moved, ages)
        return ages

    def _climb(self, ages: Ages) -> tuple[Ages, Ages]:
        """The states reached at the horizon, and for each the state since which the policy has done nothing."""
        careful = 0 if self._lossy else _CAREFUL_SLOTS
        starved = (self._rng.random(len(ages)) < 0.25) & (self._system.p < 1)  # these see no arrivals
        silent_since = np.zeros_like(ages)
        for slot in range(careful + 8 + math.ceil(math.log(self._horizon, 1 + _STRIDE))):
            probabilities = self._policy(ages)
            s, r, d = ages.T
            loads_relay = (probabilities[:, 0] > NEGLIGIBLE) & (s < d) & (r >= d) & self._relay_works
            active = self._tries(ages, probabilities) | loads_relay
            self._active_ages.append(d[active])
            silent_since[active] = 0
            falls_silent = ~active & (s < d) & (silent_since[:, 2] == 0)
            silent_since[falls_silent] = ages[falls_silent]
            quietest = np.argmax(outcome_chances(self._system, probabilities) > 0, axis=1)
            ages, overheard, delivered = self._move(ages, quietest, self._arrivals(len(ages), 0.5) & ~starved)
            if slot >= careful:
                stride = np.clip((ages[:, 2] * _STRIDE).astype(np.int64), 0, np.maximum(self._horizon - ages[:, 2], 0))
                ages = self._skip(ages, stride * (~delivered & (ages[:, 2] > careful)), starved, overheard)
        far = ages[:, 2] >= self._horizon
        return ages[far], np.where(silent_since[:, 2:] > 0, silent_since, ages)[far]

    def _wait(self, ages: Ages, silent_since: Ages) -> Stop | None:
        transmitting = []
        for slot in range(_WAIT_SLOTS):
            probabilities = self._policy(ages)
            waiting = np.flatnonzero(~self._tries(ages, probabilities))
            if not len(waiting):
                return None
            if slot == _WAIT_SLOTS // 8:  # by now nearly all are stuck, and a few will do
                waiting = waiting[np.argsort(silent_since[waiting, 2], kind="stable")[:: 1 + len(waiting) // 24]]
            ages, silent_since, probabilities = ages[waiting], silent_since[waiting], probabilities[waiting]
            transmitting.append(1 - probabilities[:, 2])
            chances = outcome_chances(self._system, probabilities * (probabilities > NEGLIGIBLE))
            fair = slot < _WAIT_SLOTS // 10  # fair coins first, so that rare arrivals and weak links get their turn
            arrivals = self._arrivals(len(ages), 0.5 if fair else self._system.p)
            ages, _, _ = self._move(ages, self._pick(chances > 0 if fair else chances), arrivals)
        rates = np.concatenate(transmitting[_WAIT_SLOTS // 2 :])
        s, r, d = silent_since[np.argmin(silent_since[:, 2])].tolist()
        return Stop((s, r, d), float(rates.mean()) if np.ptp(rates) < NEGLIGIBLE else math.nan)

    @property
    def _relay_works(self) -> bool:
        return self._system.p_sr > 0 and self._system.p_rd > 0

    def _tries(self, ages: Ages, probabilities: Floats) -> NDArray[np.bool_]:
        """Whether the policy sends something fresher to D over a link that exists."""
        return delivery_chance(ages, probabilities, self._system.p_sd > 0, self._system.p_rd > 0) > NEGLIGIBLE

    def _pick(self, weights: NDArray) -> NDArray[np.intp]:
        cumulative = np.cumsum(weights, axis=1)
        return np.argmax(cumulative > self._rng.random((len(weights), 1)) * cumulative[:, -1:], axis=1)

    def _arrivals(self, count: int, chance: float) -> NDArray[np.bool_]:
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
