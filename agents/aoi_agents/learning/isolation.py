"""Keeps training and the caller's process from changing each other, through what the libraries hold globally."""

import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch


@contextmanager
def one_thread() -> Iterator[None]:
    """Networks this small gain nothing from more, and the weights then do not depend on the number of cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def isolated() -> Iterator[None]:
    """One thread, float32 and gradients on. Afterwards those and the global random streams are as they were."""
    dtype, python_stream, numpy_stream = torch.get_default_dtype(), random.getstate(), np.random.get_state(legacy=False)
    torch.set_default_dtype(torch.float32)
    try:
        with one_thread(), torch.enable_grad(), torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_default_dtype(dtype)
        random.setstate(python_stream)
        np.random.set_state(numpy_stream)
