"""Sums what the rows say about each link."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

Link = tuple[str, str]
MAX_NODES = 10_000


@dataclass(frozen=True)
class Links:
    """`chance[sender, receiver]` for each measured link, and what the reader had to assume."""

    chance: dict[Link, float]
    notes: tuple[str, ...] = ()
    read_as: str = ""

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(node for link in self.chance for node in link))


class Tally:
    """For each sender, receiver and channel: the sum of ratio × weight, and the sum of the weights."""

    def __init__(self) -> None:
        self._sums: defaultdict[tuple[str, str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])

    def add(self, sender: str, receiver: str, channel: str, ratio: float, weight: float = 1) -> None:
        sums = self._sums[sender, receiver, channel]
        sums[0] += ratio * weight
        sums[1] += weight

    def entries(self) -> dict[tuple[str, str, str], list[float]]:
        """Without links from a node to itself. `1.0`, as a data frame writes it, is `1` where both occur."""
        names, merged = {name for key in self._sums for name in key[:2]}, Tally()
        if len(names) > 2 * MAX_NODES:
            raise ValueError(f"it has {len(names):,} nodes, and the limit is {MAX_NODES:,}")
        whole = {name: found[1] for name in names if (found := re.fullmatch(r"(0|-?[1-9]\d*)\.0+", name))}
        spelling = {name: short for name, short in whole.items() if short in names}
        for (sender, receiver, channel), (total, weight) in self._sums.items():
            sender, receiver = spelling.get(sender, sender), spelling.get(receiver, receiver)
            if sender != receiver:
                merged.add(sender, receiver, channel, total / weight if weight else 0, weight)
        return merged._sums

    def means(self, channel: int | None) -> dict[Link, float]:
        entries, pooled = self.entries(), defaultdict[Link, list[float]](lambda: [0.0, 0.0])
        for (sender, receiver, used), (total, weight) in entries.items():
            if channel is None or used == str(channel):
                pooled[sender, receiver][0] += total
                pooled[sender, receiver][1] += weight
        if not pooled:
            raise no_links(channel, (key[2] for key in entries))
        return {link: total / weight if weight else 0.0 for link, (total, weight) in pooled.items()}


def no_links(channel: int | None, channels: Iterable[str]) -> ValueError:
    choice = "" if channel is None else f" on channel {channel}; its channels are {sorted(set(channels) - {''})[:32]}"
    return ValueError(f"it has no links{choice}")


@lru_cache(2**10)
def channel_name(cell: str) -> str:
    return re.sub(r"^0+(?=\d)|[.,]0+$", "", cell.strip())


def look_alikes(nodes: list[str]) -> list[str]:
    spellings = defaultdict(list)
    for node in nodes:
        spellings["".join(unicodedata.normalize("NFKC", node).casefold().split()).rstrip(".")].append(node)
    alike = [" and ".join(map(repr, group)) for group in spellings.values() if len(group) > 1]
    return [f"These names look alike, and were taken as different nodes: {'; '.join(alike[:5])}."] if alike else []
