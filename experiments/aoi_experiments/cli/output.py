"""Tables, JSON and progress. Results go to standard output, everything else to standard error."""

import math
import shlex
import sys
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
from aoi_experiments.roster import LABELS

# No markup, so that users' text stays text.
results = Console(markup=False, emoji=False, highlight=False)
errors = Console(markup=False, emoji=False, highlight=False, stderr=True)


def plain(text: str) -> str:
    """With control characters and direction overrides spelt out, so that they cannot steer the terminal."""
    steering = ("RLO", "LRO", "RLE", "LRE", "RLI", "LRI", "FSI")
    return "".join(
        ascii(c)[1:-1] if unicodedata.category(c) == "Cc" or unicodedata.bidirectional(c) in steering else c
        for c in text
    )


def say(text: str = "") -> None:
    results.print(plain(text), soft_wrap=True)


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


def print_system(system: dict[str, float]) -> None:
    say(", ".join(f"{name} = {value:g}" for name, value in system.items() if value or name != "transmit_cost"))
    say()


def print_scores(report: dict[str, Any], closed_forms: bool = True) -> None:
    """A report's `system` and `agents`, in the columns that its agents have."""
    scores = report["agents"]
    columns = ({"Closed form": "closed_form"} if closed_forms else {}) | {"Exact AoI": "exact"}
    if report["system"]["transmit_cost"]:
        columns |= {"Transmit rate": "transmit_rate", "Exact cost": "exact_cost"}
    simulated = any("simulated" in score for score in scores.values())

    def row(name: str, score: dict[str, Any]) -> Iterator[str]:
        yield LABELS[name] + (f" (c = {score['c']:.3g})" if name == "ratio" else "")
        yield from (figure(score.get(key)) for key in columns.values())
        if simulated:
            yield f"{figure(score['simulated'])} ± {figure(score['ci95'])}"
        yield figure(score.get("gap_percent"), ".3f", "%")

    print_system(report["system"])
    header = ["Agent", *columns, *(["Simulated (95%)"] if simulated else []), "Gap"]
    print_table(header, (list(row(*item)) for item in scores.items()))
    say()
    for name, score in scores.items():
        if score.get("note"):
            say(f"{LABELS[name]}: {score['note']}.")


def tensorboard_command(folder: Path) -> str:
    """With the path of our own environment's TensorBoard, as that need not be activated."""
    program = Path(sys.executable).with_name("tensorboard")
    if program.is_relative_to(Path.cwd()):
        program = program.relative_to(Path.cwd())
    return shlex.join([str(program) if program.exists() else "tensorboard", "--logdir", str(folder)])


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
        bars.update(tasks[task], completed=done)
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
        errors.print(plain(f"Interrupted. {if_interrupted}"), soft_wrap=True)
        raise typer.Exit(130) from None
