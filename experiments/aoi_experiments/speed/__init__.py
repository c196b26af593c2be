"""Our speed beside that of peers. docs/speed.md gives the method and the current table."""

import os
import platform
import statistics
import time
from collections.abc import Callable
from typing import Any

from aoi_experiments.speed import costs, races

__all__ = ["measure_speed"]

FORMAT_VERSION = 1


def measure_speed(progress: Callable[[int, int], None] = lambda *_: None) -> dict[str, Any]:
    total = len(races.RACES) + len(costs.COSTS)
    report: dict[str, Any] = {"races": [], "costs": []}
    for make_race in races.RACES:
        progress(len(report["races"]), total)
        report["races"].append(run_race(make_race()))
    for done, measure in enumerate(costs.COSTS, len(races.RACES)):
        progress(done, total)
        report["costs"] += [dict(zip(("what", "value", "unit"), row, strict=True)) for row in measure()]
    progress(total, total)
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
    return {"format_version": FORMAT_VERSION, "machine": machine, **report}


def run_race(race: races.Race) -> dict[str, Any]:
    """Ours and the peer take turns. The ratio is the median over the turns, so a drifting machine hits both alike."""
    row = {"ours": race.ours_name, "peer": race.peer_name, "target": race.target}
    if race.peer is None:
        return row | dict.fromkeys(("ours_seconds", "peer_seconds", "ratio"))
    race.ours()  # compiles
    turns = [(_seconds(race.ours), _seconds(race.peer)) for _ in range(race.turns)]
    ours, peer = (statistics.median(times) / race.calls for times in zip(*turns, strict=True))
    return row | {"ours_seconds": ours, "peer_seconds": peer, "ratio": statistics.median(b / a for a, b in turns)}


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
