"""Runs the cells that a sweep's folder lacks, and writes its results."""

import json
import os
import statistics
import zlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from aoi_agents.storage import atomic, claim_folder, read_json, write_json
from aoi_experiments.csvfile import as_csv, write_csv
from aoi_experiments.sweep import executors, summary
from aoi_experiments.sweep.cell import Cell, Outcome
from aoi_gym.support import checks

FORMAT_VERSION = 1
MAX_JOBS = 1024
RESULTS = "sweep.json"


def run_sweep(
    cells: Sequence[Cell],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> dict[str, Any]:
    """Returns what it saves as `out/sweep.json`, with the counts `computed` and `reused`.

    `jobs` is the number of local processes, by default one a core. `scheduler` is a Dask scheduler's address.
    """
    from joblib import cpu_count

    if jobs is not None and scheduler is not None:
        raise ValueError("give either jobs or scheduler: on a cluster, the workers set the parallelism")
    jobs = checks.whole("jobs", cpu_count() if jobs is None else jobs, 1, MAX_JOBS)
    with ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(executors.connect(scheduler))
        folder = _claim(checks.path(out))
        outcomes = {cell.key: saved for cell in cells if (saved := saved_outcome(folder, cell))}
        missing = [cell for cell in cells if cell.key not in outcomes]
        progress(len(outcomes), len(cells))
        if missing:
            running = executors.run_on_cluster(missing, client) if client else executors.run_locally(missing, jobs)
            for outcome in stack.enter_context(closing(running)):
                if outcome.score is not None:
                    _save(folder, outcome)
                outcomes[outcome.cell.key] = outcome
                progress(len(outcomes), len(cells))
    results = _write_results(folder, [replace(outcomes[cell.key], cell=cell) for cell in cells])
    return results | {"computed": len(missing) - len(results["failures"]), "reused": len(cells) - len(missing)}


def saved_outcome(folder: Path, cell: Cell) -> Outcome | None:
    """The cell's outcome, if the folder has a sound one for exactly these settings."""
    try:
        saved = read_json(_cell_path(folder, cell), FORMAT_VERSION)
        score = saved["score"] | {name: float(text) for name, text in saved["not_finite"].items()}
        complete = saved["settings"] == cell.settings() and {"gap_percent", "simulated"} <= set(score)
        complete &= "exact" in score or "average_aoi" in score
        return Outcome(cell, score, float(saved["seconds"])) if complete else None
    except (ValueError, KeyError, TypeError, AttributeError):
        return None


def _claim(folder: Path) -> Path:
    if (folder / RESULTS).is_file():
        read_json(folder / RESULTS, FORMAT_VERSION)  # refuses a newer aoi-gym's folder
    ours = (folder / "cells").is_dir() or (folder / RESULTS).is_file()
    claim_folder(folder, reuse=ours, hint="it holds no sweep to continue, so choose another")
    claim_folder(folder / "cells", reuse=True)
    return folder


def _cell_path(folder: Path, cell: Cell) -> Path:
    return folder / "cells" / f"{cell.key}.json"


def _save(folder: Path, outcome: Outcome) -> None:
    score = outcome.score or {}
    # Strict JSON has null for both, and infinite must not turn into unknown.
    not_finite = {name: str(value) for name, value in score.items() if json.dumps(value) in ("NaN", "Infinity")}
    saved = {"settings": outcome.cell.settings(), "score": score, "not_finite": not_finite, "seconds": outcome.seconds}
    write_json(_cell_path(folder, outcome.cell), {"format_version": FORMAT_VERSION, **saved})


def _write_results(folder: Path, outcomes: Sequence[Outcome]) -> dict[str, Any]:
    done = [outcome for outcome in outcomes if outcome.score is not None]
    rows = [outcome.cell.identity() | (outcome.score or {}) for outcome in done]
    summary.compare_with_index(rows)
    overall = summary.by_agent(rows)
    for row in overall:
        row["median_seconds"] = statistics.median(each.seconds for each in done if each.cell.agent == row["agent"])
    results: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "hyperparameters": _hyperparameters([each.cell for each in done]),
        "overall": overall,
        "summary": summary.by_system(rows),
        "failures": [outcome.cell.identity() | {"error": outcome.error} for outcome in outcomes if outcome.error],
    }
    _replace_rows(folder, rows)
    write_csv(folder / "summary.csv", results["summary"])
    write_json(folder / RESULTS, results)
    summary.plot(folder / "summary.png", results["summary"])
    return results


def _replace_rows(folder: Path, rows: list[dict[str, Any]]) -> None:
    """Earlier rows that the new ones do not include are kept under another name, before they are replaced."""
    path = folder / "results.csv"
    earlier = path.read_bytes() if path.exists() else b""
    content = as_csv(rows)
    if not set(earlier.strip().splitlines()) <= set(content.splitlines()):
        with atomic(folder / f"results-earlier-{zlib.crc32(earlier):08x}.csv") as file:
            file.write(earlier)
    with atomic(path) as file:
        file.write(content)


def _hyperparameters(cells: Sequence[Cell]) -> dict[str, Any]:
    """Networks have their own, so a sweep of both kinds lists two sets."""
    mixed = len({bool(cell.name) for cell in cells}) > 1
    return {
        cell.agent + " on networks" * (mixed and bool(cell.name)): cell.hyperparameters
        for cell in cells
        if cell.hyperparameters
    }
