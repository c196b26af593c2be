"""The protocols: each idles when D is up to date, and else forwards under one condition or broadcasts.

They are written for the relay's ages (s, r, d). They also play any custom system that shows those three fields and has
the relay's actions, as the catalogue's do.
"""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_agents.relay_ages import on_relay_ages, only_source, relay_behind
from aoi_gym import RelaySystem, TooLargeError, theory
from aoi_gym.exact.bounds import relaying_helps
from aoi_gym.exact.evaluate import evaluate_trusted
from aoi_gym.exact.solve import check_solvable
from aoi_gym.model import O_N, O_R, O_S, Actions, Ages, Flags, Floats, Source, States, System
from aoi_gym.support import checks

NEVER = -1.0
"""The c that `tuned` gives for never forwarding. It is finite, as a null c in JSON means infinity."""

_TIE = 1 + 1e-13  # far above the rounding of one product, and far below any real difference


class RelayingProtocol(Agent):
    """To write a protocol, subclass this and implement `forwards`.

    >>> class Patient(RelayingProtocol):
    ...     def forwards(self, s, r, d):
    ...         return r - s <= 1
    >>> Patient()([[0, 1, 5], [0, 3, 5]]).tolist()  # O_R, O_S
    [1, 0]
    """

    ignores_stale_relay = True

    @abstractmethod
    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        """Whether to forward, given that R has something fresher than D."""

    def act(self, ages: Ages) -> Actions:
        s, r, d = ages.T
        route = np.where((r < d) & self.forwards(s, r, d), O_R, O_S)
        return np.where(s < d, route, O_N)

    def for_system(self, system: System) -> Agent:
        return on_relay_ages(self, system)

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class SPAoR(RelayingProtocol):
    """Source-prioritised: R forwards only while S has nothing newer.

    >>> SPAoR()([[2, 2, 5], [0, 2, 5], [5, 5, 5]]).tolist()  # O_R, O_S, O_N
    [1, 0, 2]
    """

    known_memoryless = True

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return s == r


class RPAoR(RelayingProtocol):
    """Relay-prioritised: R forwards until D has its update.

    >>> RPAoR()([[0, 2, 5], [0, 5, 5]]).tolist()  # O_R, O_S
    [1, 0]
    """

    known_memoryless = True

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return r < d


class DirectOnly(RelayingProtocol):
    """Never uses the relay.

    >>> int(DirectOnly()([2, 2, 5]))  # O_S
    0
    """

    known_memoryless = True

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return np.zeros(len(s), np.bool_)


class Greedy(RelayingProtocol):
    """Takes the larger expected drop in age in this slot; the relay in a tie.

    Args:
        system: A `RelaySystem` or an entry of the catalogue, for the chances of its links.

    >>> Greedy(RelaySystem())([[0, 1, 5], [0, 3, 5]]).tolist()  # O_R, O_S
    [1, 0]
    """

    known_memoryless = True

    def __init__(self, system: Source) -> None:
        self.system = relay_behind(system)

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        return _at_most(self.system.p_sd * (d - s), self.system.p_rd * (d - r))

    def __repr__(self) -> str:
        return f"Greedy({self.system})"


class RatioAoR(RelayingProtocol):
    """Forwards when r − s ≤ c·(d − r): what R lags behind S, against what it would gain D.

    Args:
        c: 0 is SP-AoR, inf is RP-AoR, and a negative c never forwards.

    Raises:
        ValueError: c is not a number.

    >>> RatioAoR(0.5)([[0, 1, 5], [0, 2, 5]]).tolist()  # O_R, O_S
    [1, 0]
    """

    known_memoryless = True

    def __init__(self, c: float = 0.5) -> None:
        if c == math.inf:
            self.c = math.inf
        elif c == -math.inf:
            self.c = NEVER
        else:
            self.c = checks.number("c", c, -math.inf)

    def forwards(self, s: Ages, r: Ages, d: Ages) -> Flags:
        if self.c == math.inf:
            return r < d
        return _at_most(r - s, self.c * (d - r))

    @classmethod
    def tuned(cls, system: Source) -> Self:
        """The protocol with the best c that a search finds. It is never worse than SP-AoR, RP-AoR or no relay.

        For an entry of the catalogue, c is tuned for the plain relay that the entry varies, so that need not hold.

        >>> RatioAoR.tuned(RelaySystem())
        RatioAoR(c=0.25)
        """
        return cls(_best_c(relay_behind(system)))

    def __repr__(self) -> str:
        return f"RatioAoR(c={self.c:g})"


class RandomAgent(Agent):
    """Picks each action with equal chance, on any one source.

    Args:
        seed: For `predict`.

    >>> RandomAgent()([0, 1, 1]).round(2).tolist()
    [0.33, 0.33, 0.33]
    """

    known_memoryless = True
    ignores_stale_relay = True
    _choices = len(RelaySystem.actions)

    def __init__(self, seed: int | None = None) -> None:
        self.rng = np.random.default_rng(seed)

    def act(self, ages: States) -> Floats:
        return np.full((len(ages), self._choices), 1 / self._choices)

    def for_system(self, system: System) -> Agent:
        source = only_source(system)
        fitted = copy.copy(self)
        fitted._choices = len(source.actions)
        fitted.observation_width = len(source.layout.observed)
        return fitted


def _at_most(left: NDArray[np.number], right: Floats) -> Flags:
    """left ≤ right, where a tie stays one in floating point: 0.2 × 3 against 0.3 × 2."""
    return left <= right * _TIE


# Tuning Ratio-AoR

# The policy changes only where c passes a ratio of two age differences, and small differences matter most.
_RATIOS = sorted(
    {0.0, math.inf}
    | {a / b for a in range(1, 8) for b in range(1, 8)}
    | {ratio for k in (8, 10, 12, 16, 20, 28, 40, 64, 100) for ratio in (1 / k, float(k))}
)
_CLOSED_FORMS = {NEVER: theory.direct_average_aoi, 0.0: theory.sp_average_aoi, math.inf: theory.rp_average_aoi}
_LEAST_SEARCHED_P = 0.05  # below this the best c hardly moves, and each score takes much longer
_SEARCH_TOLERANCE = 1e-5  # neighbouring ratios that differ by less are as good as each other
_FINAL_TOLERANCE = 1e-6
_GOLDEN = 0.62  # the share of an interval that a golden section keeps
_FEW = 4  # an interval this short has no room for two inner points and their mirror images


def _best_c(system: RelaySystem) -> float:
    if not relaying_helps(system):
        return NEVER if system.p_sr else 0.0  # a deaf relay has nothing to forward at any c
    check_solvable(system)
    searched = replace(system, p=max(system.p, _LEAST_SEARCHED_P))

    @cache
    def cost(index: int) -> float:
        return _cost(searched, _RATIOS[index], _SEARCH_TOLERANCE)

    candidates = [0.0, math.inf, _RATIOS[_lowest(cost, len(_RATIOS))]]
    if system.p_sd:
        candidates.append(NEVER)
    return min(candidates, key=lambda c: _cost(system, c, _FINAL_TOLERANCE))


def _lowest(cost: Callable[[int], float], count: int) -> int:
    """The index with the lowest cost, by golden sections. It is only nearly unimodal, so the last few are all tried."""
    low = 0
    high = count - 1
    left = round((1 - _GOLDEN) * high)
    right = round(_GOLDEN * high)
    while high - low > _FEW:
        if cost(left) <= cost(right):
            high = right
            kept = left
        else:
            low = left
            kept = right
        mirrored = low + high - kept
        if mirrored == kept:
            mirrored += 1
        left, right = sorted((kept, mirrored))
    return min(range(low, high + 1), key=cost)


def _cost(system: RelaySystem, c: float, tolerance: float) -> float:
    """Rounded up, so that an error never makes a c look better than an end."""
    if c in _CLOSED_FORMS:
        average = _CLOSED_FORMS[c](system)
        if math.isinf(average) or not system.transmit_cost:
            return average
    try:
        result = evaluate_trusted(system, RatioAoR(c), tolerance)  # with a working relay, no other c stops
    except TooLargeError:  # a c that cannot be scored is not chosen
        return math.inf
    return result.average_cost + result.error
