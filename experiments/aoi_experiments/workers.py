"""Local processes that end with their parent, however it ends, and whose deaths cost only their own task.

They are loky's, which start afresh on every platform without running the caller's script again. Each worker is a pool
of one process, so that a death names its task. Each also listens on a pipe, the *lifeline*, on which nothing is ever
sent: when that closes, the parent is gone, and the worker ends.
"""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
_SECONDS_BETWEEN_MESSAGES = 0.2  # often enough for a progress bar
_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2

_to_parent: Connection  # set in a worker as it starts


class WorkerDiedError(ChildProcessError):
    def __init__(self) -> None:
        super().__init__("its process died, perhaps for lack of memory")


def tell_parent(*message: object) -> None:
    """From a task, a short message for `on_message`."""
    _to_parent.send(message)


def _ignore(*message: object) -> None:
    pass


def run_in_processes(
    work: Callable[[Task], Result], tasks: Iterable[Task], jobs: int, on_message: Callable[..., None] = _ignore
) -> Generator[tuple[Task, Result | WorkerDiedError], None, None]:
    """Each task with its result, or a `WorkerDiedError`, as they finish. Closing the generator ends the processes."""
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    # loky takes a worker's import of torch for a memory leak, and replaces the worker. No task is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    lifeline, parents_end = Pipe(duplex=False)
    inbox, outbox = Pipe(duplex=False)
    waiting = iter(tasks)
    idle: list[Executor] = []
    running: dict[Future[Result], tuple[Task, Executor]] = {}

    def start(task: Task) -> None:
        if idle:
            worker = idle.pop()
        else:
            worker = ProcessPoolExecutor(1, initializer=_begin, initargs=(lifeline, outbox), env=_ONE_THREAD)
        with _children_deaf_to_ctrl_c():
            running[worker.submit(work, task)] = (task, worker)

    try:
        while True:
            while len(running) < jobs and (task := next(waiting, None)) is not None:
                start(task)
            if not running:
                return
            finished = wait(running, _SECONDS_BETWEEN_MESSAGES, FIRST_COMPLETED).done
            while inbox.poll():
                on_message(*inbox.recv())
            for future in finished:
                task, worker = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    worker.shutdown()
                    yield task, WorkerDiedError()
                else:
                    idle.append(worker)
                    yield task, future.result()
    finally:
        for worker in idle:
            worker.shutdown()
        parents_end.close()  # which ends the workers that are still busy
        for _, worker in running.values():
            worker.shutdown()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits the block, and so prints no traceback while it starts. The parent's own signal only waits."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _begin(lifeline: Connection, outbox: Connection) -> None:
    """Runs in each worker as it starts."""
    global _to_parent
    _to_parent = outbox
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)  # what a user's code prints must stay out of the results
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Connection) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)
