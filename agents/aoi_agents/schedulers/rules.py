"""The schedulers that are one short rule. To write your own, copy one into your own file and change its `score`:

from aoi_agents import Scheduler, should_forward

To give it a name on the command line, write it here and add an `Entry` to registry.py.
"""

import math

from aoi_agents.schedulers.scheduler import Scheduler, SourceParameters, keep_on_disk, should_forward


class OldestFirst(Scheduler):
    """Serves the largest w·d, among the sources that have news.

    Args:
        network: A `Network` of relays.

    Raises:
        ValueError: A source is no relay, or has no route to D.

    >>> from aoi_gym import Network, RelaySystem
    >>> int(OldestFirst(Network([RelaySystem()] * 2))([0, 3, 3, 1, 7, 7]))  # O_S of source 1
    2
    """

    known_memoryless = True  # optional: it spares the check for a memory

    @staticmethod
    def score(source: SourceParameters, s: int, r: int, d: int) -> float:
        return source.weight * d if s < d else 0.0


class MaxWeight(Scheduler):
    """Serves the largest √(w/q) times the expected drop in age.

    An update that waits at R keeps the drop that it had, so a source with no direct link could wait for ever.
    The drop therefore counts as at least a tenth of a broadcast's.

    Args:
        network: A `Network` of relays.

    Raises:
        ValueError: A source is no relay, or has no route to D.

    >>> from aoi_gym import Network, RelaySystem
    >>> int(MaxWeight(Network([RelaySystem()] * 2))([0, 1, 9, 1, 7, 7]))  # O_R of source 0
    1
    """

    known_memoryless = True  # optional: it spares the check for a memory

    @staticmethod
    def score(source: SourceParameters, s: int, r: int, d: int) -> float:
        drop = source.q * (d - s)
        if should_forward(source, s, r, d):
            drop = max(source.p_rd * (d - r), 0.1 * drop)
        return math.sqrt(source.weight / source.q) * drop


keep_on_disk(OldestFirst, MaxWeight)  # optional: it spares each process the compilation
