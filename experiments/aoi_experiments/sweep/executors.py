"""Two ways to run cells. Each yields them as they finish, and keeps only a few in flight."""

import itertools
import logging
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from aoi_experiments.sweep.cell import Cell, Failure, Result
from aoi_experiments.sweep.work import run_cell
from aoi_experiments.workers import WorkerDiedError, run_in_processes

if TYPE_CHECKING:
    from distributed import Client, as_completed

Outcomes = Generator[Result | Failure, None, None]

_CONNECT_SECONDS = 4  # a scheduler that is up answers at once
_WORKER_SECONDS = 60  # enough for a worker to start, or to be restarted
_POLL_SECONDS = 0.02  # short beside the quickest cell
_COUNT_SECONDS = 1  # between two questions to the scheduler about its workers
_IN_FLIGHT = 512  # keeps a large cluster busy, and a large grid out of the scheduler's memory
_ADVICE = "the finished cells are saved, so run again"


def run_locally(cells: Sequence[Cell], jobs: int) -> Outcomes:
    with closing(run_in_processes(run_cell, cells, jobs)) as finished:
        for cell, outcome in finished:
            if isinstance(outcome, WorkerDiedError):
                yield Failure(cell, str(outcome))
            else:
                yield outcome


@contextmanager
def connect(address: str) -> Iterator["Client"]:
    try:
        from distributed import Client
    except ImportError as error:
        install = 'pip install --constraint constraints.txt --editable ".[cluster]"'
        raise ValueError(f"--scheduler needs Dask, the `cluster` extra. In your clone, run: {install}") from error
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


def run_on_cluster(cells: Sequence[Cell], client: "Client") -> Outcomes:
    """Settings go out and scores come back, so no disk is shared. Dask reruns the cells of a worker that dies."""
    from distributed import as_completed

    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError as error:
        raise ValueError(f"no worker joined the Dask scheduler within {_WORKER_SECONDS} s") from error
    waiting = iter(cells)
    in_flight = {}
    finished = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        for cell in itertools.islice(waiting, count):
            try:
                future = client.submit(run_cell, cell, pure=False)
            except Exception:
                _count_workers(client)  # names the cause, if that is a lost scheduler
                raise
            in_flight[future.key] = cell
            finished.add(future)

    submit(_IN_FLIGHT)
    while in_flight:
        _await_result(client, finished)
        future = next(finished)
        cell = in_flight.pop(future.key)
        try:
            outcome = future.result()
        except Exception as error:
            _count_workers(client)  # a lost scheduler is not the cell's fault
            outcome = Failure.by_exception(cell, error)
        yield outcome
        submit(1)


def _await_result(client: "Client", finished: "as_completed") -> None:
    """Dask itself would wait for good once the last worker is gone."""
    counted_at = time.monotonic()
    worker_seen_at = counted_at
    while not finished.has_ready():
        time.sleep(_POLL_SECONDS)
        now = time.monotonic()
        if now - counted_at < _COUNT_SECONDS:
            continue
        counted_at = now
        if _count_workers(client):
            worker_seen_at = now
        elif now - worker_seen_at > _WORKER_SECONDS:
            raise ConnectionError(f"the cluster has had no worker for {_WORKER_SECONDS} s; {_ADVICE}")


def _count_workers(client: "Client") -> int:
    """Raises ConnectionError if the scheduler is lost."""
    with suppress(Exception):  # Dask has many ways to say that the connection is gone
        if client.status == "running":
            return len(client.nthreads())
    raise ConnectionError(f"lost the Dask scheduler; {_ADVICE}")
