"""Keeps a run apart from the caller's process, and from runs in other threads.

NumPy and torch each hold one random stream for the whole process, and Stable-Baselines3 draws from those. Our learners
draw from streams of their own instead, so nothing that happens beside a run can change its weights.
"""

import random
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch.overrides import TorchFunctionMode

_BORROWING = threading.Lock()
_COUNTING = threading.Lock()
_torch_threads_before: dict[int, int] = {}  # for each Python thread that is inside `one_thread`


class Streams:
    """The random streams of one run. They give the numbers that the global ones would give after the same seed."""

    def __init__(self, seed: int) -> None:
        self.numpy = np.random.RandomState(seed)
        self.torch = torch.Generator().manual_seed(seed)


class InitialWeights(TorchFunctionMode):
    """Modules that this thread makes inside this context are float32, and draw their weights from `generator`.

    Stable-Baselines3 passes no generator and no dtype to the modules that it makes, so both are filled in on the way.
    """

    def __init__(self, generator: torch.Generator) -> None:
        super().__init__()
        self._generator = generator

    def __torch_function__(
        self,
        func: Callable[..., object],
        types: object,
        args: Sequence[object] = (),
        kwargs: Mapping[str, object] | None = None,
    ) -> object:
        keywords = dict(kwargs or {})
        if "generator" in keywords:
            keywords["generator"] = self._generator
        if func is torch.empty and keywords.get("dtype") is None:
            keywords["dtype"] = torch.float32
        return func(*args, **keywords)


@contextmanager
def one_thread() -> Iterator[None]:
    """Neural nets this small gain nothing from more, and the weights then do not depend on the number of cores."""
    caller = threading.get_ident()
    if caller in _torch_threads_before:
        yield
        return
    with _COUNTING:
        before = torch.get_num_threads()
        # A thread that starts during another's run inherits that run's 1. Only the first one in saw the user's number.
        _torch_threads_before[caller] = next(iter(_torch_threads_before.values()), before)
        torch.set_num_threads(1)
    try:
        yield
    finally:
        with _COUNTING:
            torch.set_num_threads(_torch_threads_before.pop(caller))


@contextmanager
def borrowed_globals() -> Iterator[None]:
    """For a learner that needs the global streams and float32 as the default. One thread has them at a time."""
    with _BORROWING, torch.random.fork_rng(devices=[]):
        dtype = torch.get_default_dtype()
        python_stream = random.getstate()
        numpy_stream = np.random.get_state(legacy=False)
        torch.set_default_dtype(torch.float32)
        try:
            yield
        finally:
            torch.set_default_dtype(dtype)
            random.setstate(python_stream)
            np.random.set_state(numpy_stream)
