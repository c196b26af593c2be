"""A sweep's folder: a file for each finished cell, and the tables and the plot of the last run."""

import math
import os
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from aoi_agents.scoring import known_reference, score_from_json
from aoi_agents.storage import atomic, claim_folder, read_json, write_json
from aoi_experiments.csvfile import Row, as_csv, write_csv
from aoi_experiments.sweep import summary
from aoi_experiments.sweep.cell import Cell, Failure, ReferenceSummary, Result, Training, key_of
from aoi_gym.envs.meter import Point
from aoi_gym.support import checks

FORMAT_VERSION = 1
BOUND_REVISION = 2
"""Goes up whenever `lower_bound` gets tighter. A cell saved under an earlier one has its gap taken anew."""

_REPORT = "sweep.json"
_SAME_BOUND = 1e-8  # relative; above the rounding of the ten digits in a table


class SweepFolder:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = checks.path(path)

    def claim(self) -> None:
        """Makes the folder, or makes sure that it is a sweep's and can be written."""
        has_report = (self.path / _REPORT).is_file()
        if has_report:
            read_report(self.path)  # refuses a newer aoi-gym's folder
        is_a_sweep = has_report or (self.path / "cells").is_dir()
        claim_folder(self.path, reuse=is_a_sweep, hint="it holds no sweep to continue, so choose another")
        claim_folder(self.path / "cells", reuse=True)

    def has(self, cell: Cell) -> bool:
        return self._read(cell) is not None

    def reuse(self, cell: Cell) -> Result | None:
        """The cell's saved result, if there is a sound one. All the gaps in a table must be over the same bound."""
        saved = self._read(cell)
        if saved is None:
            return None
        result, bound_revision = saved
        if bound_revision != BOUND_REVISION and not result.score.is_exact:
            result = over_todays_bound(result)
            self.save(result)
        return result

    def save(self, result: Result) -> None:
        columns = summary.score_columns(result.score)
        # Strict JSON has null for both, and infinite must not turn into unknown.
        not_finite = {
            name: str(value) for name, value in columns.items() if isinstance(value, float) and not math.isfinite(value)
        }
        saved = {
            "format_version": FORMAT_VERSION,
            "settings": result.cell.settings(),
            "score": columns,
            "not_finite": not_finite,
            "seconds": result.seconds,
            "bound_revision": BOUND_REVISION,
        }
        if result.training:
            saved["training"] = result.training._asdict()
        if result.reference:
            saved["reference"] = result.reference._asdict()
        write_json(self._file_of(result.cell), saved)

    def write_results(self, results: Sequence[Result], failures: Sequence[Failure]) -> dict[str, Any]:
        """Writes the tables and the plot, and returns the report."""
        from aoi_experiments.sweep.plot import plot_gaps  # loads Matplotlib

        lines = summary.lines_of(results)
        means = summary.over_seeds(lines)
        mean_rows = [each.as_row() for each in means]
        report = {
            "format_version": FORMAT_VERSION,
            "hyperparameters": summary.hyperparameters([result.cell for result in results]),
            "overall": summary.by_agent(lines),
            "summary": mean_rows,
            "failures": [{**failure.cell.identity(), "error": failure.error} for failure in failures],
        }
        replace_table(self.path / "results.csv", [line.as_row() for line in lines])
        write_csv(self.path / "summary.csv", mean_rows)
        write_json(self.path / _REPORT, report)
        plot_gaps(self.path / "summary.png", means)
        return report

    def _file_of(self, cell: Cell) -> Path:
        return self.path / "cells" / f"{cell.key}.json"

    def _read(self, cell: Cell) -> tuple[Result, object] | None:
        """The result and its bound's revision. None if the file is missing, damaged, or has other settings."""
        try:
            saved = read_json(self._file_of(cell), FORMAT_VERSION)
            if key_of(saved["settings"]) != cell.key:
                return None
            columns = saved["score"] | {name: float(text) for name, text in saved["not_finite"].items()}
            result = result_from(cell, columns, float(saved["seconds"]))
            if "training" in saved:
                result = replace(result, training=_training_from(saved["training"]))
            if cell.task:
                reference = saved["reference"]
                result = replace(result, reference=ReferenceSummary(float(reference["value"]), reference["is_optimum"]))
        except (ValueError, KeyError, TypeError, AttributeError):
            return None
        return result, saved.get("bound_revision", 1)


def _training_from(saved: dict[str, Any]) -> Training:
    curve = [Point(int(slots), float(cost)) for slots, cost in saved["curve"]]
    return Training(int(saved["slots"]), float(saved["seconds"]), curve)


def replace_table(file: Path, rows: Sequence[Row]) -> None:
    """Earlier rows that the new ones do not include are kept under another name, before they are replaced."""
    earlier = file.read_bytes() if file.exists() else b""
    content = as_csv(rows)
    if not set(earlier.strip().splitlines()) <= set(content.splitlines()):
        with atomic(file.with_stem(f"{file.stem}-earlier-{zlib.crc32(earlier):08x}")) as copy:
            copy.write(earlier)
    with atomic(file) as table:
        table.write(content)


def missing_cells(cells: Sequence[Cell], out: str | os.PathLike[str]) -> list[Cell]:
    """The cells that `run_sweep` would run. Nothing is written."""
    folder = SweepFolder(out)
    return [cell for cell in cells if not folder.has(cell)]


def read_report(folder: Path) -> dict[str, Any]:
    """What the last run saved as `sweep.json`."""
    return read_json(folder / _REPORT, FORMAT_VERSION)


def result_from(cell: Cell, columns: Row, seconds: float) -> Result:
    """Undoes `summary.score_columns`. Raises ValueError if a column is lost, or has text in place of its number."""
    score = score_from_json(cell.system, dict(columns))
    for name in summary.score_columns(score):
        if name not in columns or (isinstance(columns[name], str | list | dict) and not name.endswith("note")):
            raise ValueError(f"the saved score's {name} is damaged")
    return Result(cell, score, seconds)


def over_todays_bound(result: Result) -> Result:
    """The same average cost, with its gap and the gap's interval in percent of the bound as it is now."""
    score = result.score
    if not math.isfinite(score.gap_percent) or score.gap_ci95 is None:
        return result
    earlier_bound = score.average_cost / (1 + score.gap_percent / 100)
    reference = known_reference(result.cell.system)
    if reference is None or math.isclose(reference.value, earlier_bound, rel_tol=_SAME_BOUND):
        return result
    restated = replace(
        score,
        gap_percent=reference.gap_percent(score.average_cost),
        gap_ci95=score.gap_ci95 * earlier_bound / reference.value,
        gap_cost=score.average_cost - reference.value,
    )
    return replace(result, score=restated)
