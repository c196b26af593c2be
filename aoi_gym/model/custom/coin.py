"""The coin that a rule tosses. It is not random: it falls as it is told, so that every way can be tried in turn."""

import math
from collections.abc import Iterable, Mapping, Set

from aoi_gym.support import checks

MAX_TOSSES = 1000
"""In one slot. A rule that passes this is taken to toss without end."""

_SUM_ROUNDING = 1e-6  # lets chances through that were computed in float32


class CoinError(ValueError):
    """The coin was misused. Whoever called the rule adds the state and the action."""


class Coin:
    """All the randomness of a rule: `coin(chance)` is true with that chance, and `coin.pick(chances)` gives an index.

    You never make one. The rule is given a coin, and is called once for each way in which that can fall.

    >>> from typing import NamedTuple
    >>> from aoi_gym import CustomSystem
    >>> class Queue(NamedTuple):
    ...     packets: int = 0
    >>> def slot(state: Queue, action: int, coin: Coin):
    ...     return Queue(coin.pick([0.5, 0.3, 0.2])), 0
    >>> [outcome.chance for outcome in CustomSystem(slot, Queue(), ["wait"]).outcomes((0,), 0)]
    [0.5, 0.3, 0.2]
    """

    # A *way* is the list of the results of a slot's tosses. The coin first follows the way that it was given. At each
    # toss after that it takes the first possible result, and notes the other ones in `untried`.
    __slots__ = ("chance", "tosses", "untried", "way")

    def __init__(self) -> None:
        self.untried: list[list[int]] = []
        self.follow([])

    def follow(self, way: list[int]) -> None:
        self.way = way
        self.tosses = 0
        self.chance = 1.0

    def __call__(self, chance: float) -> bool:
        """True with this chance."""
        if type(chance) is not float or not 0.0 <= chance <= 1.0:
            chance = _checked(chance)
        way = self.way
        toss = self.tosses
        self.tosses = toss + 1
        if toss == len(way):
            if toss == MAX_TOSSES:
                raise _endless()
            if 0.0 < chance < 1.0:
                self.untried.append([*way, False])
            way.append(chance > 0.0)
        if way[toss]:
            self.chance *= chance
            return True
        self.chance *= 1.0 - chance
        return False

    def pick(self, chances: Iterable[float]) -> int:
        """The index i with the chance `chances[i]`. The chances must sum to 1."""
        if isinstance(chances, Mapping | Set | str) or not isinstance(chances, Iterable):
            raise CoinError(f"coin.pick takes a list of chances, got {chances!r:.80}")
        listed = [_checked(chance) for chance in chances]
        total = math.fsum(listed)
        if abs(total - 1) > _SUM_ROUNDING:
            raise CoinError(f"the chances of coin.pick must sum to 1, got {listed!r:.80} with the sum {total:.7g}")
        toss = self.tosses
        self.tosses = toss + 1
        if toss == len(self.way):
            if toss == MAX_TOSSES:
                raise _endless()
            first, *others = (index for index, chance in enumerate(listed) if chance > 0)
            self.untried.extend([*self.way, index] for index in reversed(others))
            self.way.append(first)
        index = int(self.way[toss])
        self.chance *= listed[index] / total
        return index

    def __bool__(self) -> bool:
        raise CoinError("the coin must be tossed with a chance, as in `if coin(0.5):`")


def _checked(chance: object) -> float:
    if isinstance(chance, int | float) and 0 <= chance <= 1:
        return float(chance)
    try:
        return checks.chance("a coin's chance", chance)
    except ValueError as error:
        raise CoinError(str(error)) from None


def _endless() -> CoinError:
    return CoinError(
        f"the rule tosses coins without end (over {MAX_TOSSES:,} in one slot); "
        "bound the loop, or make one try a slot and keep the count in the state"
    )
