"""Two ways to run cells. Each yields outcomes as they finish, and keeps only a few cells in flight."""

import itertools
import logging
import warnings
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from aoi_experiments.sweep.cell import Cell, Outcome, run_cell

_CONNECT_SECONDS, _WORKER_SECONDS, _IN_FLIGHT = 4, 60, 512


def run_locally(cells: Sequence[Cell], jobs: int) -> Generator[Outcome, None, None]:
    from joblib.externals.loky.process_executor import TerminatedWorkerError

    # joblib takes a worker's import of torch for a memory leak, and replaces the worker. No cell is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    missing = {cell.key: cell for cell in cells}
    while missing:
        try:
            for outcome in _in_processes(list(missing.values()), jobs):
                del missing[outcome.cell.key]
                yield outcome
        except TerminatedWorkerError:
            # A dead process takes the pool with it. The cells that were in flight run alone, to find the culprit.
            for key in list(missing)[: 2 * jobs]:
                cell = missing.pop(key)
                try:
                    yield from _in_processes([cell], jobs)
                except TerminatedWorkerError:
                    yield Outcome(cell, error="its process died, perhaps for lack of memory")


def _in_processes(cells: Sequence[Cell], jobs: int) -> Iterator[Outcome]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config("loky", inner_max_num_threads=1):
        return Parallel(jobs, return_as="generator_unordered", batch_size=1)(map(delayed(run_cell), cells))


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ValueError("--scheduler needs Dask, the `cluster` extra: pip install distributed") from error
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # our own message says it without a traceback
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with client:
        yield client


def run_on_cluster(cells: Sequence[Cell], client: Any) -> Generator[Outcome, None, None]:
    """Settings go out and scores come back, so no disk is shared. Dask reruns the cells of a worker that dies."""
    from distributed import as_completed

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise ValueError(f"no worker joined the Dask scheduler within {_WORKER_SECONDS} s") from error
    waiting, flying, finished = iter(cells), {}, as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for cell in itertools.islice(waiting, count):
            future = client.submit(run_cell, cell, pure=False)
            flying[future.key] = cell
            finished.add(future)

    submit(_IN_FLIGHT)
    for future in finished:
        cell = flying.pop(future.key)
        try:
            outcome = future.result()
        except Exception as error:
            if client.status != "running":
                raise ValueError("lost the Dask scheduler; the finished cells are saved, so run again") from error
            outcome = Outcome(cell, error=f"{type(error).__name__}: {error}")
        yield outcome
        submit(1)
