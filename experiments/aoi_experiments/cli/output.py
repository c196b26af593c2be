"""Tables, JSON and progress. Results go to standard output, everything else to standard error."""

import codecs
import io
import math
import sys
import time
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.table import Table

from aoi_agents.storage import to_json
from aoi_experiments import shell
from aoi_experiments.report import Progress

_IN_ASCII = {"±": "+/-", "─": "-", "━": "-", "×": "x", "−": "-", "≤": "<=", "≥": ">=", "≈": "~", "³": "^3", "…": "..."}
_DIRECTION_OVERRIDES = ("RLO", "LRO", "RLE", "LRE", "RLI", "LRI", "FSI")
_TABLE_WIDTH = 400  # wider than any table, so that no digit is cut off
_SECONDS_BETWEEN_LINES = 10  # of progress, where there is no terminal to draw bars on

NOTHING_SAVED = "Nothing has been saved yet, so the same command starts anew."

# No markup, so that users' text stays text.
results = Console(markup=False, emoji=False, highlight=False)
errors = Console(markup=False, emoji=False, highlight=False, stderr=True)


def suit_the_terminal() -> None:
    """Where the terminal's code page lacks a sign, it gets plain letters, or for a name in another script, escapes."""

    def spelt_out(error: UnicodeError) -> tuple[str, int]:
        if not isinstance(error, UnicodeEncodeError):
            raise error
        signs = error.object[error.start : error.end]
        return "".join(_IN_ASCII.get(sign) or _escaped(sign) for sign in signs), error.end

    codecs.register_error("aoi-gym", spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="aoi-gym")


def plain(text: str) -> str:
    """With control characters and direction overrides spelt out, so that they cannot steer the terminal."""
    return "".join(_escaped(sign) if _steers(sign) else sign for sign in text)


def _steers(sign: str) -> bool:
    return unicodedata.category(sign) == "Cc" or unicodedata.bidirectional(sign) in _DIRECTION_OVERRIDES


def _escaped(sign: str) -> str:
    return ascii(sign)[1:-1]


def say(text: str = "") -> None:
    results.print(plain(text), soft_wrap=True)


def tell(text: str) -> None:
    """On standard error."""
    errors.print(plain(text), soft_wrap=True)


def print_json(data: object) -> None:
    print(to_json(data))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, title in enumerate(header):
        table.add_column(title, justify="left" if index < text_columns else "right")
    for row in rows:
        table.add_row(*map(plain, row))
    Console(markup=False, emoji=False, highlight=False, width=_TABLE_WIDTH).print(table)


def figure(value: float | None, form: str = ".4f", unit: str = "") -> str:
    if value is None:
        return "-"
    if math.isnan(value):
        return "unknown"
    if math.isinf(value):
        return "inf"
    return f"{value:{form}}{unit}"


def with_interval(value: float | None, half_width: float | None, form: str = ".4f", unit: str = "") -> str:
    if half_width is None:
        return figure(value, form, unit)
    return f"{figure(value, form, unit)} ± {figure(half_width, form)}"


def our_command(*words: object) -> str:
    """An aoi-gym command for the user to paste."""
    return shell.command(shell.program("aoi-gym"), *words)


def tensorboard_command(folder: Path) -> str:
    return shell.command(shell.program("tensorboard"), "--logdir", folder)


@contextmanager
def working(if_interrupted: str | Callable[[], str] = "") -> Iterator[Progress]:
    """Gives `progress(task, done, total)`: bars on a terminal, and else a line now and then.

    Whatever else is printed meanwhile, by a user's policy for one, goes to standard error.

    Args:
        if_interrupted: What to say after Ctrl-C, or a function that says it by what has been saved.
    """
    display = _bars() if errors.is_terminal else _lines()
    try:
        with redirect_stdout(sys.stderr), display as progress:
            yield progress
    except KeyboardInterrupt:
        advice = if_interrupted() if callable(if_interrupted) else if_interrupted
        tell(f"Interrupted. {advice}")
        raise typer.Exit(130) from None


@contextmanager
def _bars() -> Iterator[Progress]:
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bars = Bars(*columns, console=errors, redirect_stdout=False)
    tasks: dict[str, TaskID] = {}

    def progress(task: str, done: int, total: int) -> None:
        if not tasks:
            bars.start()
        if task not in tasks:
            tasks[task] = bars.add_task(task, total=total)
        bars.update(tasks[task], completed=done, total=total)

    try:
        yield progress
    finally:
        if tasks:
            bars.stop()


@contextmanager
def _lines() -> Iterator[Progress]:
    printed_at = time.monotonic()

    def progress(task: str, done: int, total: int) -> None:
        nonlocal printed_at
        if done == total or time.monotonic() - printed_at > _SECONDS_BETWEEN_LINES:
            tell(f"{task}: {done:,} of {total:,}")
            printed_at = time.monotonic()

    yield progress
