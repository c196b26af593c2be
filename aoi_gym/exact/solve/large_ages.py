"""Q at ages that no table holds, by dynamic programming along the outage that may follow.

Until D hears something, the updates that S, R and D hold now only grow older together. So from (s, r, d) we need only
the *diagonal* (s + t, r + t, d + t), for t up to a horizon that no outage is likely to outlast. There are two ways off
a diagonal. A transmission that is heard leads to another diagonal, on which two or all three of the ages are equal.
An arrival leads to (0, r + t, d + t), and from there to states in which S holds a young update, and R either holds the
same or has nothing new. For those, one sweep of the solver's layers has left the `KnownValues`.

The names of the outcomes, and the post-decision value, are those of layers.py.
"""

from typing import NamedTuple

import numpy as np

from aoi_gym.exact.solve.layers import ActionValues, Parameters, action_values, over_arrival
from aoi_gym.model import Floats
from aoi_gym.support import compiled, inlined

_YOUNG = 2  # an s so far inside every cap that the known values are as good there as the table of regrets


class KnownValues(NamedTuple):
    """Post-decision values for a range of d.

    Past its end they go on as straight lines, since each further slot of age is paid for until the next delivery.
    """

    parameters: Parameters
    gain: float
    horizon: int
    without_relay: Floats
    """At [d, s]: R has nothing new."""
    overheard: Floats
    """At [d, s]: R has what S has."""
    nothing_pending: Floats
    """At [d, 0]: D has what S has."""


@compiled
def values_at_large_ages(known: KnownValues, s: int, r: int, d: int) -> ActionValues:
    """Q of each action, for s < d."""
    if r >= d and s <= _YOUNG:  # an agent that never sends spends its time here, so this spares it the diagonals
        unheard = _read(known.without_relay, d, s)
        return action_values(known.parameters, unheard, _read(known.overheard, d, s), _direct(known, s), unheard)

    # The diagonals, each after those that it can lead to. `direct` also stands in for outcomes that change nothing.
    direct = np.empty(known.horizon)
    for t in range(known.horizon):
        direct[t] = _direct(known, s + t)
    overheard = _diagonal(known, s, s, d, direct, direct, direct)
    if r == s:
        unheard_now = overheard[0]
        relayed_now = direct[0]
    elif r < d:
        relayed_then_overheard = _diagonal(known, s, s, r, direct, direct, direct)
        relayed = _diagonal(known, s, r, r, relayed_then_overheard, direct, direct)
        unheard_now = _diagonal(known, s, r, d, overheard, direct, relayed)[0]
        relayed_now = relayed[0]
    else:
        unheard_now = _diagonal(known, s, r, d, overheard, direct, direct)[0]
        relayed_now = unheard_now
    return action_values(known.parameters, unheard_now, overheard[0], direct[0], relayed_now)


@compiled
def _diagonal(known: KnownValues, s: int, r: int, d: int, overheard: Floats, direct: Floats, relayed: Floats) -> Floats:
    """The post-decision values of (s + t, r + t, d + t), given the diagonals to which each outcome leads."""
    after_arrival = _values_after_arrival(known, r, d)
    last = known.horizon - 1
    unheard = np.empty(known.horizon)
    unheard[last] = _read(known.nothing_pending, d + last, 0)  # any value of the right size: it has next to no weight
    for t in range(last, 0, -1):
        if_overheard = overheard[t] if s < r else unheard[t]
        if_relayed = relayed[t] if r < d else unheard[t]
        best = min(action_values(known.parameters, unheard[t], if_overheard, direct[t], if_relayed))
        unheard[t - 1] = over_arrival(known.parameters, after_arrival[t], d + t - known.gain + best)
    return unheard


@compiled
def _values_after_arrival(known: KnownValues, r: int, d: int) -> Floats:
    """h of (0, r + t, d + t) for each t from 1 on."""
    after_arrival = np.empty(known.horizon)
    last = known.horizon - 1
    if r >= d:
        for t in range(last, 0, -1):
            unheard = _read(known.without_relay, d + t, 0)
            after_arrival[t] = _value(known, 0, d + t, unheard, unheard)
        return after_arrival

    # R keeps its old update until it hears S, so a second index has to follow the age s of the new one.
    # `by_age[s]` is h of (s, r + t, d + t). It is overwritten in place, as each s reads only s + 1.
    oldest = known.without_relay.shape[1] - 1
    by_age = np.empty(oldest + 1)
    for t in range(last, 0, -1):
        for s in range(min(t, oldest + 1)):
            if t == last:
                unheard = _read(known.without_relay, d + t, s)
            else:
                unheard = over_arrival(known.parameters, after_arrival[t + 1], by_age[min(s + 1, oldest)])
            by_age[s] = _value(known, s, d + t, unheard, _read(known.without_relay, r + t, s))
        after_arrival[t] = by_age[0]
    return after_arrival


@inlined
def _value(known: KnownValues, s: int, d: int, unheard: float, relayed: float) -> float:
    """h of a state with a young s, given the post-decision values that depend on r."""
    overheard = _read(known.overheard, d, s)
    return d - known.gain + min(action_values(known.parameters, unheard, overheard, _direct(known, s), relayed))


@inlined
def _direct(known: KnownValues, s: int) -> float:
    """The post-decision value of D hearing S, whose update has age s."""
    return _read(known.nothing_pending, s, 0)


@inlined
def _read(values: Floats, d: int, s: int) -> float:
    top = len(values) - 1
    if d <= top:
        return values[d, s]
    slope = values[top, s] - values[top - 1, s]
    return values[top, s] + (d - top) * slope
