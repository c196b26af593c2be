"""Tables, JSON and progress. Results go to standard output, everything else to standard error."""

import codecs
import io
import math
import shutil
import sys
import sysconfig
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table

from aoi_agents.storage import to_json
from aoi_experiments import shell

_IN_ASCII = {"±": "+/-", "─": "-", "━": "-", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "≈": "~", "³": "^3", "…": "..."}

# No markup, so that users' text stays text.
results = Console(markup=False, emoji=False, highlight=False)
errors = Console(markup=False, emoji=False, highlight=False, stderr=True)


def suit_the_terminal() -> None:
    """Where the terminal's code page lacks a sign, it gets plain letters, or for a name in another script, escapes."""

    def spelt_out(error: Any) -> tuple[str, int]:
        signs = error.object[error.start : error.end]
        return "".join(_IN_ASCII.get(sign) or ascii(sign)[1:-1] for sign in signs), error.end

    codecs.register_error("aoi-gym", spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="aoi-gym")


def plain(text: str) -> str:
    """With control characters and direction overrides spelt out, so that they cannot steer the terminal."""
    steering = ("RLO", "LRO", "RLE", "LRE", "RLI", "LRI", "FSI")
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) == "Cc" or unicodedata.bidirectional(c) in steering else c
        for c in text
    )


def say(text: str = "") -> None:
    results.print(plain(text), soft_wrap=True)


def tell(text: str) -> None:
    """On standard error."""
    errors.print(plain(text), soft_wrap=True)


def print_json(data: Any) -> None:
    print(to_json(data))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)  # wide, so that no digit is cut off


def figure(value: float | None, form: str = ".4f", unit: str = "") -> str:
    if value is None:
        return "-"
    return "unknown" if math.isnan(value) else "inf" if math.isinf(value) else f"{value:{form}}{unit}"


def tensorboard_command(folder: Path) -> str:
    """With the path of our own environment's TensorBoard, as that need not be activated."""
    found = shutil.which("tensorboard", path=sysconfig.get_path("scripts"))
    program = Path(found or "tensorboard")
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shell.command(program, "--logdir", folder)


@contextmanager
def working(if_interrupted: str = "") -> Iterator[Callable[[str, int, int], None]]:
    """Gives `report(task, done, total)`: bars on a terminal, and else a line now and then.

    Whatever else is printed meanwhile, by a user's policy for one, goes to standard error.
    """
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=errors, disable=not errors.is_terminal, redirect_stdout=False)
    tasks: dict[str, TaskID] = {}
    printed_at = time.monotonic()

    def report(task: str, done: int, total: int) -> None:
        nonlocal printed_at
        if task not in tasks:
            tasks[task] = bars.add_task(task, total=total)
        bars.update(tasks[task], completed=done, total=total)
        if not errors.is_terminal and (time.monotonic() - printed_at > 10 or done == total):
            errors.print(f"{task}: {done:,} of {total:,}")
            printed_at = time.monotonic()

    try:
        with redirect_stdout(sys.stderr):
            bars.start()
            try:
                yield report
            finally:
                if errors.is_terminal:
                    bars.stop()
    except KeyboardInterrupt:
        tell(f"Interrupted. {if_interrupted}")
        raise typer.Exit(130) from None
