"""The commands behind the published tables and figures."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from aoi_agents import registry
from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, fresh_folder
from aoi_experiments.cli.output import figure, say
from aoi_experiments.figures import NAMES, draw_figures
from aoi_experiments.sweep import Cell, missing_cells, read_sweep, run_sweep
from aoi_gym.support import checks

_LISTED = 50
_FURTHER_GAPS = {
    "measured_gap_percent": "measured where it has no exact gap",
    "over_index_percent": "above the index",
    "over_whittle_percent": "above Whittle",
}


def sweep(
    file: Annotated[Path, Argument(help="The grid, as TOML; see docs/sweeps.md.")],
    out: Annotated[Path | None, Option(help="A new folder, or one to continue.  [default: runs/FILE's name]")] = None,
    jobs: Annotated[int | None, Option(help="Local processes.  [default: one a core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Check the file and show what would run.")] = False,
    as_json: Json = False,
) -> None:
    """Run a grid of systems, agents and seeds.

    Running it again does only the missing cells. The exit status is 1 if any cell failed.
    """
    with output.working():  # a user's module may print as it is imported
        cells = read_sweep(file, notify=output.tell)
    folder = checks.path(out or Path("runs", file.stem))
    if dry_run:
        return _show_plan(cells, folder, as_json)
    with output.working("The finished cells are saved; the same command does the rest.") as progress:
        results = run_sweep(cells, folder, jobs=jobs, scheduler=scheduler, progress=partial(progress, "cells"))
    for failure in results["failures"]:
        output.tell(f"Failed: {_name(failure)}")
    if as_json:
        output.print_json(results)
    else:
        header = ("Agent", "Cells", "Infinite", "Unknown", "Median gap", "Worst gap", "Median time")
        output.print_table(header, map(_overall_row, results["overall"]))
        say()
        for row in results["overall"]:
            if "too_short" in row:
                say(f"{_label(row)}: {row['too_short']} of its cells are too short to trust; raise slots.")
            if "overspent" in row:
                say(f"{_label(row)}: {row['overspent']} of its cells played more slots in training than their steps.")
            for name, words in _FURTHER_GAPS.items():
                if f"median_{name}" in row:
                    median, worst = (figure(row[f"{kind}_{name}"], ".3f", "%") for kind in ("median", "worst"))
                    say(f"{_label(row)}, {words}: median {median}, worst {worst}")
        say(f"{results['computed']} cells computed, {results['reused']} reused, {len(results['failures'])} failed.")
        say(f"Results: {folder}")
    if results["failures"]:
        raise Exit(1)


def _overall_row(row: dict[str, Any]) -> list[str]:
    counts = (str(row[name]) for name in ("cells", "infinite", "unknown_gap"))
    gaps = (figure(row[f"{name}_gap_percent"], ".3f", "%") for name in ("median", "worst"))
    return [_label(row), *counts, *gaps, figure(row["median_seconds"], ".1f", " s")]


def _show_plan(cells: Sequence[Cell], folder: Path, as_json: bool) -> None:
    missing = [cell.identity() for cell in missing_cells(cells, folder)]
    if as_json:
        return output.print_json({"cells": len(cells), "to_run": missing})
    say(f"{len(cells):,} cells, of which {len(missing):,} would run, into {folder}")
    for identity in missing[:_LISTED]:
        say(f"  {_name(identity)}")
    if len(missing) > _LISTED:
        say(f"  and {len(missing) - _LISTED:,} more; --json lists them all")


def _name(identity: dict[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in identity.items())


def _label(row: dict[str, Any]) -> str:
    return registry.find_or_users(row["agent"]).label


def figures(
    names: Annotated[list[str] | None, Argument(help=f"Any of {', '.join(NAMES)}.  [default: all]")] = None,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/figures-TIME]")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace figures that are already in --out.")] = False,
    sweep: Annotated[
        Path | None, Option(help="A sweep's folder, for PPO and DQN.  [default: the checkout's published one]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Redraw the paper's results as PNG, PDF and CSV, and check its numbers."""
    folder = checks.path(out or fresh_folder("figures"))
    with output.working(f"The finished figures are in {folder}.") as progress:
        report = draw_figures(
            folder, names or NAMES, overwrite=overwrite, sweep=sweep, progress=partial(progress, "figures")
        )
    if as_json:
        return output.print_json(report)
    rows = ([row["quantity"], f"{row['paper']:g}", figure(row["ours"]), row["verdict"]] for row in report["numbers"])
    say(f"Figures: {folder}")
    say()
    output.print_table(("Quantity", "Paper", "Ours", "Verdict"), rows)


def speed(as_json: Json = False) -> None:
    """Measure our speed against peers, side by side.

    Takes about eight minutes, and needs an idle machine. The solver's peer comes with the `speed` extra.
    """
    from aoi_experiments.speed import measure_speed

    with output.working() as progress:
        report = measure_speed(partial(progress, "measurements"))
    if as_json:
        return output.print_json(report)
    say(report["machine"])
    say()
    rows = (
        [
            row["ours"],
            row["peer"],
            *(figure(row[name], ".3g") for name in ("ours_seconds", "peer_seconds", "ratio", "target")),
        ]
        for row in report["races"]
    )
    output.print_table(("Ours", "Peer", "Ours (s)", "Peer (s)", "Ratio", "At least"), rows, text_columns=2)
    say()
    rows = ([row["what"], figure(row["value"], ".3g", f" {row['unit']}")] for row in report["costs"])
    output.print_table(("Cost", "Measured"), rows)
