"""Plots that do not depend on the user's matplotlib settings."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any


def survive_foreign_backend() -> None:
    """A notebook exports an MPLBACKEND that our environment may lack, and importing matplotlib would then fail."""
    backend = os.environ.get("MPLBACKEND")
    if not backend or "matplotlib" in sys.modules:
        return
    del os.environ["MPLBACKEND"]
    try:
        with suppress(ValueError):
            import_module("matplotlib").rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend


@contextmanager
def own_settings(settings: Mapping[str, Any] | None = None) -> Iterator[None]:
    """matplotlib's defaults in place of a matplotlibrc, which may ask for a LaTeX that is not there."""
    survive_foreign_backend()
    from matplotlib import style

    with style.context(["default", dict(settings or {})]):
        yield
