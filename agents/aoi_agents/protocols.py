"""The protocols: each idles when D is up to date, and else forwards under one condition or broadcasts."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_gym import Action, RelaySystem, TooLargeError, theory
from aoi_gym.exact.bounds import relaying_helps
from aoi_gym.exact.evaluate import evaluate_unscouted
from aoi_gym.exact.solve import check_solvable
from aoi_gym.model import Ages, check_relay
from aoi_gym.support import checks

Flags = NDArray[np.bool_]
NEVER = -1.0
"""The c that `tuned` gives for never forwarding. It is finite, as a null c in JSON means infinity."""


class RelayingProtocol(Agent):
    ignores_stale_relay = True

    @abstractmethod
    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        """Whether to forward, given that R has something fresher than D."""

    def act(self, ages: Ages) -> NDArray[np.int64]:
        s, r, d = ages.T
        return np.where(s >= d, Action.O_N.value, (r < d) & self.forwards(s, r, d))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class SPAoR(RelayingProtocol):
    """Source-prioritised: R forwards only while S has nothing newer."""

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return s == r


class RPAoR(RelayingProtocol):
    """Relay-prioritised: R forwards until D has its update."""

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return r < d


class DirectOnly(RelayingProtocol):
    """Never uses the relay."""

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return np.zeros(len(s), np.bool_)


class Greedy(RelayingProtocol):
    """Takes the larger expected drop in age in this slot; the relay in a tie."""

    def __init__(self, system: RelaySystem) -> None:
        self.system = check_relay(system)

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return _at_most(self.system.p_sd * (d - s), self.system.p_rd * (d - r))

    def __repr__(self) -> str:
        return f"Greedy({self.system})"


class RatioAoR(RelayingProtocol):
    """Forwards when r − s ≤ c·(d − r): what R lags behind S, against what it would gain D.

    c = 0 is SP-AoR, c = inf is RP-AoR, and a negative c never forwards.
    """

    def __init__(self, c: float = 0.5) -> None:
        self.c = math.inf if c == math.inf else checks.number("c", NEVER if c == -math.inf else c, -math.inf)

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return r < d if self.c == math.inf else _at_most(r - s, self.c * (d - r))

    @classmethod
    def tuned(cls, system: RelaySystem) -> Self:
        """The protocol with the best c that a search finds. It is never worse than SP-AoR, RP-AoR or no relay."""
        return cls(_best_c(check_relay(system)))

    def __repr__(self) -> str:
        return f"RatioAoR(c={self.c:g})"


class RandomAgent(Agent):
    """Picks each of the three actions with equal chance. `seed` is for `predict`."""

    ignores_stale_relay = True

    def __init__(self, seed: int | None = None) -> None:
        self.rng = np.random.default_rng(seed)

    def act(self, ages: Ages) -> NDArray[np.float64]:
        return np.full((len(ages), 3), 1 / 3)


def _at_most(left: NDArray, right: NDArray) -> Flags:
    """left ≤ right, where a tie stays one in floating point: 0.2 × 3 against 0.3 × 2."""
    return left <= right * (1 + 1e-13)


# The policy changes only where c passes a ratio of two age differences, and small differences matter most.
_RATIOS = sorted(
    {0.0, math.inf}
    | {a / b for a in range(1, 8) for b in range(1, 8)}
    | {ratio for k in (8, 10, 12, 16, 20, 28, 40, 64, 100) for ratio in (1 / k, float(k))}
)
_CLOSED_FORMS = {NEVER: theory.direct_average_aoi, 0.0: theory.sp_average_aoi, math.inf: theory.rp_average_aoi}


def _best_c(system: RelaySystem) -> float:
    if not relaying_helps(system):
        return NEVER if system.p_sr else 0.0  # a deaf relay has nothing to forward at any c
    check_solvable(system)
    # Below this p the best c hardly moves, and each score takes much longer.
    searched = replace(system, p=max(system.p, 0.05))

    @cache
    def cost(index: int) -> float:
        return _cost(searched, _RATIOS[index], tolerance=1e-5)

    # The cost is nearly unimodal in c: narrow down by golden sections, then look at the neighbours.
    low, high = 0, len(_RATIOS) - 1
    left, right = round(0.38 * high), round(0.62 * high)
    while high - low > 4:
        low, high, kept = (low, right, left) if cost(left) <= cost(right) else (left, high, right)
        mirrored = low + high - kept
        left, right = sorted((kept, mirrored if mirrored != kept else kept + 1))
    found = _RATIOS[min(range(low, high + 1), key=cost)]
    return min(0.0, math.inf, found, NEVER if system.p_sd else 0.0, key=lambda c: _cost(system, c, tolerance=1e-6))


def _cost(system: RelaySystem, c: float, tolerance: float) -> float:
    """Rounded up, so that an error never makes a c look better than an end."""
    if c in _CLOSED_FORMS:
        average = _CLOSED_FORMS[c](system)
        if math.isinf(average) or not system.transmit_cost:
            return average
    try:
        result = evaluate_unscouted(system, RatioAoR(c), tolerance)  # with a working relay, no other c stops
    except TooLargeError:  # a c that cannot be scored is not chosen
        return math.inf
    return result.average_cost + result.error
