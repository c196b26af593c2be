"""The average-cost Bellman equation on a finite region, closed optimistically or pessimistically.

The region holds every empty state (s = d) up to d = `caps.d`, and the others while s ≤ `caps.s` and R has either
nothing new or r ≤ `caps.r`. A slot without a delivery leads from layer d to layer d + 1, and a delivery leads to an
*entry* state (s, a, a). Given a gain g and values W of the entry states, one sweep from high d to low gives all
values, and with them new entry values W'. The equation is solved when W' = W; until then, the finite model's
optimal gain is within 2·max|W' − W| of g.

Leaving the region is priced in one of two ways:

- Optimistic: ages are rounded down. D is given any update past its cap for free, and past `caps.d` the system
  restarts. Lower ages never hurt, so this model's gain is at most the true optimum.
- Pessimistic: the fallback takes over, at the ceiling of its cost. This model's gain is at least the true average
  of its own policy, completed by the fallback.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import ConvergenceError
from aoi_gym.exact.fallback import BETWEEN, BROADCASTING, FORWARDING, cost_ceiling, uses_relay
from aoi_gym.support import compiled
from aoi_gym.system import RelaySystem

NOTHING_NEW = 0
"""The column for r ≥ d. It is free for that, as r ≥ 1."""
_MAX_SWEEPS, _MEMORY = 600, 12

Floats = NDArray[np.float64]


class Caps(NamedTuple):
    """s ≤ r < d."""

    s: int
    r: int
    d: int


class Gain(NamedTuple):
    value: float
    entries: Floats


def solve_model(
    system: RelaySystem, caps: Caps, actions: NDArray[np.int8] | None, start: Gain, cycle: float, tolerance: float
) -> Gain:
    """Solves the optimistic model, or, given a table `actions[d, s, r]` to fill, the pessimistic one.

    The model's gain is within `tolerance`, relatively, of the value returned.
    `cycle` is roughly the slots between deliveries. The iteration is Anderson-accelerated; whenever that stops
    making progress, it goes back to the best point and on from there with plain, damped steps.
    """
    parameters = (system.p, *system.links, system.transmit_cost)
    ceiling, table = cost_ceiling(system), np.zeros((0, 0, 0), np.int8) if actions is None else actions
    point = np.append(start.entries, start.value * cycle)
    points: list[Floats] = []
    steps: list[Floats] = []
    best_slack, best_point, since_best, plain_steps, restarts = np.inf, point, 0, 0, 0
    for _ in range(_MAX_SWEEPS):
        gain, entries = point[-1] / cycle, point[:-1].reshape(start.entries.shape)
        swept = _sweep(entries, gain, parameters, caps.d, ceiling, uses_relay(system), table)
        slack = 2 * float(np.abs(swept - entries).max())
        if slack <= tolerance * gain:
            return Gain(float(gain), entries)
        drift = swept[0, 1]  # the start state's value is held at 0
        step = np.append(np.where(_exists(*swept.shape), swept - drift - entries, 0), drift)
        since_best += 1
        if slack < best_slack:
            best_slack, best_point, since_best = slack, point, 0
        if plain_steps:
            point, plain_steps = point + 0.5 * step, plain_steps - 1
            best_slack = np.inf
        elif since_best > _MEMORY:
            restarts += 1
            point, points, steps, plain_steps = best_point, [], [], 8 * restarts
        else:
            points, steps = [*points[-_MEMORY:], point], [*steps[-_MEMORY:], step]
            point = _anderson(np.array(points), np.array(steps))
    raise ConvergenceError(f"the solver did not converge for {system}: the gain is only known to ±{slack:.1e}")


def _exists(rows: int, columns: int) -> NDArray[np.bool_]:
    """Which entry states (s, a, a) there are."""
    return np.arange(columns) >= np.maximum(np.arange(rows), 1)[:, None]


def _anderson(points: Floats, steps: Floats) -> Floats:
    changes = np.diff(steps, axis=0)
    scale = np.maximum(np.linalg.norm(changes, axis=1), 1e-300)
    unit = changes / scale[:, None]
    weights = np.linalg.solve(unit @ unit.T + 1e-12 * np.eye(len(unit)), unit @ steps[-1]) / scale
    return points[-1] + steps[-1] - weights @ (np.diff(points, axis=0) + changes)


@compiled
def _sweep(
    entries: Floats,
    gain: float,
    parameters: tuple[float, float, float, float, float],
    cap_d: int,
    ceiling: Floats,
    relay_attempts: bool,
    actions: NDArray[np.int8],
) -> Floats:
    """`entries[s, a]` is the value of (s, a, a). This restates the one-slot rule; the tests hold it to that."""
    p, p_sd, p_sr, p_rd, cost = parameters
    cap_s, cap_r = entries.shape[0] - 2, entries.shape[1] - 2
    pessimistic = len(actions) > 0
    may_idle = cost > 0 or not pessimistic
    after_success = max(entries[0, 1], entries[1, 1], entries[0, 2], entries[1, 2], entries[2, 2])

    def outside(s: int, r: int, d: int) -> float:
        if pessimistic:
            phase = FORWARDING if r == 1 and relay_attempts else BROADCASTING if s == 0 else BETWEEN
            return ceiling[phase, 0] * d + ceiling[phase, 1] + after_success
        return entries[0, 1] if d > cap_d else entries[s, s] if s > cap_s else entries[s, r]

    delivered = p * entries[:1, 1:] + (1 - p) * entries[1:, 1:]  # [s, a]: D has just received an update of age a
    swept, layer, above = np.zeros_like(entries), np.zeros_like(entries), np.zeros_like(entries)
    for s in range(cap_s + 2):
        for r in range(cap_r + 2):
            above[s, r] = outside(s, r, cap_d + 1)
    empty = outside(cap_d + 1, NOTHING_NEW, cap_d + 1)

    for d in range(cap_d, 0, -1):
        base = d - gain
        empty = base + p * above[0, NOTHING_NEW] + (1 - p) * empty
        fresh = above[0]
        for s in range(min(cap_s, d - 1) + 1):
            aged, values, relayed = above[s + 1], layer[s], delivered[s]
            overheard = p * fresh[s + 1] + (1 - p) * aged[s + 1]
            heard = cost + p_sd * delivered[s, s] + (1 - p_sd) * p_sr * overheard
            unheard = (1 - p_sd) * (1 - p_sr)

            idle = p * fresh[NOTHING_NEW] + (1 - p) * aged[NOTHING_NEW]
            waits = may_idle and idle < heard + unheard * idle
            values[NOTHING_NEW] = base + (idle if waits else heard + unheard * idle)
            if pessimistic:
                actions[d, s, NOTHING_NEW] = 2 * waits

            for r in range(max(s, 1), min(cap_r, d - 1) + 1):
                idle = p * fresh[r + 1] + (1 - p) * aged[r + 1]
                broadcast, forward = heard + unheard * idle, cost + p_rd * relayed[r] + (1 - p_rd) * idle
                send = min(broadcast, forward)
                waits = may_idle and idle < send
                values[r] = base + (idle if waits else send)
                if pessimistic:
                    actions[d, s, r] = 2 if waits else forward < broadcast
            values[cap_r + 1] = outside(s, cap_r + 1, d)
        if d > cap_s + 1:
            for r in range(cap_r + 2):
                layer[cap_s + 1, r] = outside(cap_s + 1, r, d)
        if d <= cap_r + 1:
            swept[:d, d] = layer[:d, NOTHING_NEW]
            if d <= cap_s + 1:
                swept[d, d] = empty
        layer, above = above, layer
    return swept
