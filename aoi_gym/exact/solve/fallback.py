"""What the optimal policy does outside its table, and a ceiling on what that can cost.

The fallback keeps making *attempts*. One starts when an update arrives: S broadcasts it, and if the relay route is
the better one, R forwards it in the next slot. Between attempts it takes the larger expected drop in age.
A successful attempt leaves d ≤ 2, and its chance does not depend on the ages. So the time T until then has moments
that depend on a *phase* alone, and the cost until then is at most (d + transmit_cost)·E[T] + E[T(T − 1)/2].
"""

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import Action, Ages, RelaySystem

BETWEEN, BROADCASTING, FORWARDING = range(3)


def uses_relay(system: RelaySystem) -> bool:
    return system.p_sr * system.p_rd > system.p_sd


def fallback_actions(system: RelaySystem, ages: Ages) -> NDArray[np.int64]:
    s, r, d = ages.T
    greedy_forwards = (s > 0) & (system.p_rd * (d - r) > system.p_sd * (d - s))
    forwards = (r < d) & (((r == 1) & uses_relay(system)) | greedy_forwards)
    return np.where(s >= d, Action.O_N, np.where(forwards, Action.O_R, Action.O_S))


def cost_ceiling(system: RelaySystem) -> NDArray[np.float64]:
    """For each phase, (slope, offset): the cost until an attempt succeeds is at most slope·d + offset."""
    next_attempt = np.array([1 - system.p, system.p, 0])
    moves = np.outer([1, 1 - system.p_sd, 1 - system.p_rd], next_attempt)
    if uses_relay(system):
        handed_over = (1 - system.p_sd) * system.p_sr
        moves[BROADCASTING] += handed_over * (np.eye(3)[FORWARDING] - next_attempt)
    time = np.linalg.solve(np.eye(3) - moves, np.ones(3))
    ageing = np.linalg.solve(np.eye(3) - moves, moves @ time)
    return np.stack([time, ageing + system.transmit_cost * time], axis=1)
