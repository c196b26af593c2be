"""An environment's own account of the slots that it plays.

A wrapper can repeat actions, end episodes and change rewards, so nothing outside it can tell what was really played.
The environment can. While anybody has its log open, it writes down each slot and the end of each episode there, and
`RecordGap`, `measure` and `AoICallback` read that.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_MOST_STEPS = 2**17
_MOST_NUMBERS = 2**23  # in the states of a page: some 200 MB in all
_FEWEST_STEPS = 64


class Entry(NamedTuple):
    """One step. A scalar environment gives its own values, and a vector one a value for each copy.

    Writers pass a plain tuple in this order, which is made in a tenth of the time.
    """

    system: Any
    before: Any
    action: Any
    after: Any
    cost: Any
    elapsed: Any
    """The slot's number in its episode, from 1. It is 0 for a copy that was only reset."""


@dataclass
class Episodes:
    """The lengths of the episodes that have ended."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0

    def add(self, other: "Episodes") -> None:
        self.count += other.count
        self.total += other.total
        self.squares += other.squares

    @property
    def mean(self) -> float:
        return self.total / self.count if self.count else math.inf

    @property
    def spread(self) -> float:
        """The standard deviation over the mean. It is 0 under a plain time limit."""
        if not self.count:
            return 0.0
        return math.sqrt(max(self.squares / self.count / self.mean**2 - 1, 0))


@dataclass
class Page:
    """What one reader has not yet read."""

    entries: list[tuple[Any, ...]] = field(default_factory=list)
    episodes: Episodes = field(default_factory=Episodes)
    lost_steps: int = 0
    """Those that were dropped to keep the memory bounded, because the reader stayed away."""


class SlotLog:
    """`pages` has a page for each reader. While it is empty, an environment writes nothing."""

    def __init__(self, numbers_per_step: int) -> None:
        self.pages: dict[str, Page] = {}
        self._most_steps = min(max(_MOST_NUMBERS // numbers_per_step, _FEWEST_STEPS), _MOST_STEPS)

    def write(self, entry: tuple[Any, ...]) -> None:
        for page in self.pages.values():
            if len(page.entries) == self._most_steps:
                page.lost_steps += len(page.entries)
                page.entries.clear()
            page.entries.append(entry)

    def end_episodes(self, lengths: list[int]) -> None:
        """A reset before an episode's first slot ends nothing."""
        lengths = [length for length in lengths if length]
        ended = Episodes(len(lengths), sum(lengths), sum(length * length for length in lengths))
        for page in self.pages.values():
            page.episodes.add(ended)


class LogsSlots:
    """The log as methods of the environment, which a vector environment can also call in another process."""

    slot_log: SlotLog

    def open_slot_log(self, reader: str) -> None:
        self.slot_log.pages[reader] = Page()

    def read_slot_log(self, reader: str) -> Page:
        page = self.slot_log.pages[reader]
        self.slot_log.pages[reader] = Page()
        return page

    def close_slot_log(self, reader: str) -> None:
        self.slot_log.pages.pop(reader, None)
