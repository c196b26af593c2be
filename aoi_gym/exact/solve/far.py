"""Q at ages that no table holds, by dynamic programming along the outage that may follow.

Until D hears something, the updates that S, R and D hold now only grow older together. So a *path* gives the worth, in
the sense of `layers.py`, of still holding them after t more slots, for t up to a horizon that no outage outlasts. Every
way off a path ends on another path, or where R has nothing but what S has lately received. There one sweep has left the
worth as `Lines` in d. They are straight past their end, as each slot of age then costs the time to the next delivery.
"""

from typing import NamedTuple

import numpy as np

from aoi_gym.exact.solve.layers import Floats, Parameters, action_values, over_arrival
from aoi_gym.support import compiled, inlined


class Lines(NamedTuple):
    parameters: Parameters
    gain: float
    horizon: int
    unheard: Floats
    """At [d, s]: R has nothing new."""
    overheard: Floats
    """At [d, s]: R has what S has."""
    emptied: Floats
    """At [d, 0]: D has what S has."""


@compiled
def far_values(lines: Lines, s: int, r: int, d: int) -> tuple[float, float, float]:
    """Q of O_S, O_R and O_N, for s < d."""
    if r >= d and s <= 2:  # the lines have it, and this is where an agent that never sends spends its time
        idle = _at(lines.unheard, d, s)
        return action_values(lines.parameters, idle, _at(lines.overheard, d, s), lines.emptied[s, 0], idle)
    relayed = direct = np.empty(lines.horizon)
    for t in range(lines.horizon):
        direct[t] = _at(lines.emptied, s + t, 0)
    if s < r < d:
        relayed = _path(lines, s, r, r, _path(lines, s, s, r, direct, direct, direct), direct, direct)
    overheard = _path(lines, s, s, d, direct, direct, direct)
    idle = overheard[0] if r == s else _path(lines, s, r, d, overheard, direct, relayed)[0]
    return action_values(lines.parameters, idle, overheard[0], direct[0], relayed[0] if r < d else idle)


@compiled
def _path(lines: Lines, s: int, r: int, d: int, overheard: Floats, direct: Floats, relayed: Floats) -> Floats:
    """The worth of (s + t, r + t, d + t), given the paths to which each transmission leads if it is heard."""
    renewed = _values_after_arrival(lines, r, d)
    path = np.empty(lines.horizon)
    path[-1] = _at(lines.emptied, d + lines.horizon - 1, 0)
    for t in range(lines.horizon - 1, 0, -1):
        idle = path[t]
        heard = idle if r == s else overheard[t], direct[t], relayed[t] if r < d else idle
        value = d + t - lines.gain + min(action_values(lines.parameters, idle, heard[0], heard[1], heard[2]))
        path[t - 1] = over_arrival(lines.parameters, renewed[t], value)
    return path


@compiled
def _values_after_arrival(lines: Lines, r: int, d: int) -> Floats:
    """h of (0, r + t, d + t). A second index follows the age of the new update."""
    oldest, last = lines.unheard.shape[1] - 1, lines.horizon - 1
    renewed, values = np.empty(lines.horizon), np.empty(oldest + 1)
    for t in range(last, 0, -1):
        for s in range(1 if r >= d else min(t, oldest + 1)):  # in place: each s reads only the next one
            if t == last or r >= d:
                idle = _at(lines.unheard, d + t, s)
            else:
                idle = over_arrival(lines.parameters, renewed[t + 1], values[min(s + 1, oldest)])
            heard = _at(lines.overheard, d + t, s), lines.emptied[s, 0], _at(lines.unheard, r + t, s) if r < d else idle
            values[s] = d + t - lines.gain + min(action_values(lines.parameters, idle, heard[0], heard[1], heard[2]))
        renewed[t] = values[0]
    return renewed


@inlined
def _at(line: Floats, d: int, s: int) -> float:
    top = len(line) - 1
    return line[d, s] if d <= top else line[top, s] + (d - top) * (line[top, s] - line[top - 1, s])
