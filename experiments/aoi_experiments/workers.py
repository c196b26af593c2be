"""Local processes that end with their parent, however it ends, and whose deaths cost only their own task.

They are loky's, which start afresh on every platform without running the caller's script again.
"""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing import Pipe
from typing import Any, TypeVar

Task = TypeVar("Task")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_to_parent: Any = None


class WorkerDiedError(ChildProcessError):
    def __init__(self) -> None:
        super().__init__("its process died, perhaps for lack of memory")


def tell_parent(*message: object) -> None:
    """From a task, a short message for `on_message`."""
    _to_parent.send(message)


def run_in_processes(
    work: Callable[[Task], Any], tasks: Iterable[Task], jobs: int, on_message: Callable[..., None] = lambda *_: None
) -> Generator[tuple[Task, Any], None, None]:
    """Each task with its result, or a `WorkerDiedError`, as they finish. Closing the generator ends the processes."""
    from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

    # loky takes a worker's import of torch for a memory leak, and replaces the worker. No task is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    (lifeline, held), (inbox, outbox) = Pipe(duplex=False), Pipe(duplex=False)
    new_pool = partial(ProcessPoolExecutor, 1, initializer=_begin, initargs=(lifeline, outbox), env=_ONE_THREAD)
    waiting, idle = iter(tasks), list[Any]()
    running: dict[Future[Any], tuple[Task, Any]] = {}
    try:
        while True:
            while len(running) < jobs and (task := next(waiting, None)) is not None:
                # A pool of one, so that a death names its task.
                pool = idle.pop() if idle else new_pool()
                with _children_deaf_to_ctrl_c():
                    running[pool.submit(work, task)] = task, pool
            if not running:
                return
            finished, _ = wait(running, 0.2, FIRST_COMPLETED)
            while inbox.poll():
                on_message(*inbox.recv())
            for future in finished:
                task, pool = running.pop(future)
                if isinstance(future.exception(), BrokenProcessPool):
                    pool.shutdown()
                    yield task, WorkerDiedError()
                else:
                    idle.append(pool)
                    yield task, future.result()
    finally:
        for pool in idle:
            pool.shutdown()
        held.close()
        for _, pool in running.values():
            pool.shutdown()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """A child inherits the block, and so prints no traceback while it starts. The parent's own signal only waits."""
    can_block = hasattr(signal, "pthread_sigmask")
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if can_block else set()
    try:
        yield
    finally:
        if can_block:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _begin(lifeline: Any, outbox: Any) -> None:
    global _to_parent
    _to_parent = outbox
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is ever sent; the pipe closes when the parent is gone
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
