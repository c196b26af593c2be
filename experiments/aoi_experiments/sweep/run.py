"""Runs the cells that a sweep's folder lacks, and writes its results."""

import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from aoi_experiments.sweep import executors
from aoi_experiments.sweep.cell import Cell, Failure, Result
from aoi_experiments.sweep.folder import SweepFolder
from aoi_gym.support import checks

MAX_JOBS = 1024  # against a slip of the hand

Progress = Callable[[int, int], None]


class Finished(NamedTuple):
    """What came of some cells, in their order."""

    results: list[Result]
    failures: list[Failure]
    computed: int
    reused: int


def run_sweep(
    cells: Sequence[Cell],
    out: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda *_: None,
) -> dict[str, Any]:
    """Runs the cells that a folder lacks, and writes the tables and the plot of all of them.

    Args:
        cells: From `read_sweep`.
        out: A new or empty folder, or that of a sweep to continue.
        jobs: The number of local processes. By default there is one a core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the number of cells done, and the number in all.

    Returns:
        What it saves as `sweep.json`, with the counts `computed` and `reused`. A cell that fails raises nothing, and
        is listed under `failures`.

    Raises:
        ValueError: The folder holds something else, or the scheduler cannot be reached.
        ConnectionError: The cluster was lost. The finished cells are saved.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run_sweep([], folder)["computed"]
    0
    """
    folder = SweepFolder(out)
    finished = run_cells(cells, folder, jobs, scheduler, progress)
    report = folder.write_results(finished.results, finished.failures)
    return report | {"computed": finished.computed, "reused": finished.reused}


def run_cells(
    cells: Sequence[Cell], folder: SweepFolder, jobs: int | None, scheduler: str | None, progress: Progress
) -> Finished:
    """Runs and saves the cells that the folder lacks."""
    from joblib import cpu_count

    if jobs is not None and scheduler is not None:
        raise ValueError("give either jobs or scheduler: on a cluster, the workers set the parallelism")
    jobs = checks.whole("jobs", cpu_count() if jobs is None else jobs, 1, MAX_JOBS)
    with ExitStack() as stack:
        if scheduler is None:
            run = partial(executors.run_locally, jobs=jobs)
        else:
            run = partial(executors.run_on_cluster, client=stack.enter_context(executors.connect(scheduler)))
        folder.claim()

        outcomes: dict[str, Result | Failure] = {}
        missing = []
        for cell in cells:
            if result := folder.reuse(cell):
                outcomes[cell.key] = result
            else:
                missing.append(cell)
        progress(len(outcomes), len(cells))

        if missing:
            for outcome in stack.enter_context(closing(run(missing))):
                if isinstance(outcome, Result):
                    folder.save(outcome)
                outcomes[outcome.cell.key] = outcome
                progress(len(outcomes), len(cells))

    # Networks that differ only in their name share a key, so each outcome gets its own cell back.
    in_order = [replace(outcomes[cell.key], cell=cell) for cell in cells]
    results = [outcome for outcome in in_order if isinstance(outcome, Result)]
    failures = [outcome for outcome in in_order if isinstance(outcome, Failure)]
    return Finished(results, failures, computed=len(missing) - len(failures), reused=len(cells) - len(missing))
