"""Two ways to run cells. Each yields outcomes as they finish, and keeps only a few cells in flight."""

import itertools
import logging
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib.util import find_spec
from typing import Any

from aoi_experiments.sweep.cell import Cell, Outcome, run_cell
from aoi_experiments.workers import WorkerDiedError, run_in_processes

_KEPT = "the finished cells are saved, so run again"
_CONNECT_SECONDS, _WORKER_SECONDS, _IN_FLIGHT = 4, 60, 512


def run_locally(cells: Sequence[Cell], jobs: int) -> Generator[Outcome, None, None]:
    with closing(run_in_processes(run_cell, cells, jobs)) as finishing:
        for cell, result in finishing:
            yield Outcome(cell, error=str(result)) if isinstance(result, WorkerDiedError) else result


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
        if not client.run_on_scheduler(lambda: find_spec("aoi_experiments") is not None):
            raise ValueError(
                f"the Dask scheduler at {address} lacks aoi-gym; like the workers, it needs it to read tasks"
            )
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
            try:
                future = client.submit(run_cell, cell, pure=False)
            except Exception:
                _count_workers(client)
                raise
            flying[future.key] = cell
            finished.add(future)

    submit(_IN_FLIGHT)
    while flying:
        _await_result(client, finished)
        cell = flying.pop((future := next(finished)).key)
        try:
            outcome = future.result()
        except Exception as error:
            _count_workers(client)
            outcome = Outcome(cell, error=f"{type(error).__name__}: {error}")
        yield outcome
        submit(1)


def _await_result(client: Any, finished: Any) -> None:
    """Dask itself would wait for good once the last worker is gone."""
    asked_at = seen_at = time.monotonic()
    while not finished.has_ready():
        time.sleep(0.02)
        if (now := time.monotonic()) - asked_at > 1:
            asked_at, seen_at = now, now if _count_workers(client) else seen_at
            if now - seen_at > _WORKER_SECONDS:
                raise ConnectionError(f"the cluster has had no worker for {_WORKER_SECONDS} s; {_KEPT}")


def _count_workers(client: Any) -> int:
    with suppress(Exception):  # Dask has many ways to say that the connection is gone
        if client.status == "running":
            return len(client.nthreads())
    raise ConnectionError(f"lost the Dask scheduler; {_KEPT}")
