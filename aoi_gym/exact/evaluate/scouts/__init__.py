"""Looks for a way in which a policy stops delivering for good, however unlikely it is.

An average is infinite as soon as some reachable state never leads to a delivery. Scouts therefore follow paths that the
system can take, ignoring how probable they are:

1. They `wander` from the start, to collect differences between the ages at every scale.
2. They `climb` to the horizon through an outage, in growing strides.
3. Out there they `wait` for the policy to try anything that could deliver. One that waits in vain has found a stop.
"""

from collections.abc import Callable

from aoi_gym.exact.evaluate.scouts.climb import Efforts, climb
from aoi_gym.exact.evaluate.scouts.terrain import Floats, Terrain
from aoi_gym.exact.evaluate.scouts.wait import Stop, wait
from aoi_gym.exact.evaluate.scouts.wander import wander
from aoi_gym.model import Ages, RelaySystem

__all__ = ["Scouts", "Stop"]


class Scouts:
    def __init__(self, system: RelaySystem, policy: Callable[[Ages], Floats], horizon: int) -> None:
        self._terrain = Terrain(system, policy, horizon)
        self._efforts = Efforts(self._terrain)

    def find_stop(self, starts: Ages | None = None) -> Stop | None:
        """Searches from the given reachable states, or from wherever wandering leads."""
        far, silent_since = climb(self._terrain, wander(self._terrain) if starts is None else starts, self._efforts)
        return wait(self._terrain, far, silent_since) if len(far) else None

    def tail_cost(self, beyond: int) -> float:
        return self._efforts.tail_cost(beyond)
