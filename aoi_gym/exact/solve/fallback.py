"""What the optimal policy does outside its table, and a ceiling on what that can cost.

The fallback keeps making *attempts*. One starts when an update arrives: S broadcasts it, and if the route over the
relay is the better one, R forwards it in the next slot. Between attempts the fallback takes the larger expected drop in
age. An attempt that succeeds leaves d ≤ 2, and its chance does not depend on the ages.

So the time T until an attempt succeeds is that of a Markov chain with three *phases*. The age grows by at most one a
slot, and the cost until then is at most (d + transmit_cost)·E[T] + E[T(T − 1)/2].
"""

from typing import NamedTuple

import numpy as np

from aoi_gym.model import O_N, O_R, O_S, Actions, Ages, Floats, RelaySystem
from aoi_gym.support import inlined

_BETWEEN = 0
_BROADCASTING = 1
_FORWARDING = 2
_PHASES = 3


class Ceiling(NamedTuple):
    """From each phase, the cost until an attempt succeeds is at most slope·d + offset."""

    slopes: Floats
    offsets: Floats
    uses_relay: bool


def fallback_actions(system: RelaySystem, ages: Ages) -> Actions:
    s, r, d = ages.T
    continues_attempt = (r == 1) & _uses_relay(system)
    drops_more = (s > 0) & (system.p_rd * (d - r) > system.p_sd * (d - s))
    forwards = (r < d) & (continues_attempt | drops_more)
    return np.where(s < d, np.where(forwards, O_R, O_S), O_N)


def cost_ceiling(system: RelaySystem) -> Ceiling:
    # moves[i, j] is the chance of going from phase i to phase j. What a row lacks to 1 is the chance of success.
    starts_over = np.zeros(_PHASES)
    starts_over[_BETWEEN] = 1 - system.p
    starts_over[_BROADCASTING] = system.p
    handed_over = (1 - system.p_sd) * system.p_sr if _uses_relay(system) else 0.0
    moves = np.zeros((_PHASES, _PHASES))
    moves[_BETWEEN] = starts_over
    moves[_BROADCASTING] = (1 - system.p_sd - handed_over) * starts_over
    moves[_BROADCASTING, _FORWARDING] = handed_over
    moves[_FORWARDING] = (1 - system.p_rd) * starts_over

    # With T′ the time left after one slot, T = 1 + T′, and T(T − 1)/2 = T′ + T′(T′ − 1)/2.
    mean_time = np.linalg.solve(np.eye(_PHASES) - moves, np.ones(_PHASES)).astype(np.float64)
    mean_ageing = np.linalg.solve(np.eye(_PHASES) - moves, moves @ mean_time)
    return Ceiling(mean_time, mean_ageing + system.transmit_cost * mean_time, _uses_relay(system))


@inlined
def ceiling_at(ceiling: Ceiling, s: int, r: int, d: int) -> float:
    """The most that the fallback is expected to cost from this state until an attempt succeeds."""
    if r == 1 and ceiling.uses_relay:
        phase = _FORWARDING
    elif s == 0:
        phase = _BROADCASTING
    else:
        phase = _BETWEEN
    return ceiling.slopes[phase] * d + ceiling.offsets[phase]


def _uses_relay(system: RelaySystem) -> bool:
    return system.p_sr * system.p_rd > system.p_sd
