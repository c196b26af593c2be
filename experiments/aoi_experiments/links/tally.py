"""Sums what the rows of a file say about each link."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from aoi_experiments.tables import cells

MAX_NODES = 10_000  # as many as the largest network has sources
_MOST_CHANNELS_LISTED = 32  # twice those of IEEE 802.15.4 at 2.4 GHz

Link = tuple[str, str]
"""A sender and a receiver."""
LinkOnChannel = tuple[str, str, str]
"""A sender, a receiver and a channel, which is empty if the file names none."""


@dataclass(frozen=True)
class Links:
    """The measured links of a site. `read_links` returns one.

    Attributes:
        chance: `chance[sender, receiver]` is the chance that a packet gets through. A missing link counts as 0.
        notes: What the reader had to assume, or found doubtful.
        read_as: The file's shape and the columns used, in words.

    >>> Links({("gate", "barn"): 0.8, ("barn", "house"): 0.9}).nodes
    ['gate', 'barn', 'house']
    """

    chance: dict[Link, float]
    notes: tuple[str, ...] = ()
    read_as: str = ""

    @property
    def nodes(self) -> list[str]:
        """In the order in which the file first names them."""
        return list(dict.fromkeys(node for link in self.chance for node in link))


@dataclass(slots=True)
class WeightedSum:
    """The sum of ratio × weight, and the sum of the weights."""

    total: float = 0.0
    weight: float = 0.0

    @property
    def mean(self) -> float:
        return self.total / self.weight if self.weight else 0.0

    def add(self, other: "WeightedSum") -> None:
        self.total += other.total
        self.weight += other.weight


class Tally:
    """A weighted sum of ratios for each link on each channel."""

    def __init__(self) -> None:
        self._sums: defaultdict[LinkOnChannel, WeightedSum] = defaultdict(WeightedSum)

    def add(self, sender: str, receiver: str, channel: str, ratio: float, weight: float = 1) -> None:
        own = self._sums[sender, receiver, channel]
        own.total += ratio * weight
        own.weight += weight

    def sums(self) -> dict[LinkOnChannel, WeightedSum]:
        """Without links from a node to itself. `1.0`, as a data frame writes it, is `1` where both occur."""
        names = {name for sender, receiver, _ in self._sums for name in (sender, receiver)}
        node_of = {name: name for name in names}
        for name in names:
            whole = re.fullmatch(r"(0|-?[1-9]\d*)\.0+", name)
            if whole and whole[1] in names:
                node_of[name] = whole[1]

        merged = Tally()
        for (sender, receiver, channel), own in self._sums.items():
            if node_of[sender] != node_of[receiver]:
                merged.add(node_of[sender], node_of[receiver], channel, own.mean, own.weight)
        return merged._sums

    def means(self, channel: int | None) -> dict[Link, float]:
        """On one channel, or pooled over all of them."""
        sums = self.sums()
        pooled: defaultdict[Link, WeightedSum] = defaultdict(WeightedSum)
        for (sender, receiver, own_channel), own in sums.items():
            if channel is None or own_channel == str(channel):
                pooled[sender, receiver].add(own)
        if not pooled:
            raise no_links(channel, (own_channel for _, _, own_channel in sums))
        return {link: own.mean for link, own in pooled.items()}


def no_links(channel: int | None, channels_in_file: Iterable[str]) -> ValueError:
    if channel is None:
        return ValueError("it has no links")
    channels = cells.listed(sorted(set(channels_in_file) - {""}), _MOST_CHANNELS_LISTED)
    return ValueError(f"it has no links on channel {channel}; its channels are [{channels}]")


@lru_cache(2**10)  # a file has few channels, and many rows
def channel_name(cell: str) -> str:
    """`011` and `11.0` are channel `11`."""
    return re.sub(r"^0+(?=\d)|[.,]0+$", "", cells.name(cell))
