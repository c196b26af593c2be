"""Runs the races and measures the costs."""

import os
import platform
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

from aoi_experiments.speed.costs import COSTS
from aoi_experiments.speed.races import RACES, Race

FORMAT_VERSION = 1


class Result(NamedTuple):
    """A race's times are those of one call. They are None where the peer is not installed."""

    ours: str
    peer: str
    target: float | None
    ours_seconds: float | None = None
    peer_seconds: float | None = None
    ratio: float | None = None


def measure_speed(progress: Callable[[int, int], None] = lambda *_: None) -> dict[str, Any]:
    """Takes some minutes, and needs an idle machine.

    Args:
        progress: Is called with the measurements done, and their total.

    Returns:
        What `aoi-gym speed --json` prints: the `machine`, the `races` against peers, and the `costs`.

    >>> ratios = [race["ratio"] for race in measure_speed()["races"]]  # doctest: +SKIP
    """
    total = len(RACES) + len(COSTS)
    races = []
    for done, make_race in enumerate(RACES):
        progress(done, total)
        races.append(run_race(make_race())._asdict())
    costs = []
    for done, measure in enumerate(COSTS, start=len(RACES)):
        progress(done, total)
        costs += [cost._asdict() for cost in measure()]
    progress(total, total)
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    return {"format_version": FORMAT_VERSION, "machine": machine, "races": races, "costs": costs}


def run_race(race: Race) -> Result:
    """Ours and the peer take turns, so that a drifting machine hits both alike. The turn of the median ratio counts."""
    if race.peer is None:
        return Result(race.ours_name, race.peer_name, race.target)
    race.ours()  # compiles
    turns = [(_seconds(race.ours), _seconds(race.peer)) for _ in range(race.turns)]
    turns.sort(key=lambda turn: turn[1] / turn[0])
    ours, peer = turns[len(turns) // 2]
    return Result(race.ours_name, race.peer_name, race.target, ours / race.calls, peer / race.calls, peer / ours)


def _seconds(work: Callable[[], object]) -> float:
    started = perf_counter()
    work()
    return perf_counter() - started
