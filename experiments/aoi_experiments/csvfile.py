"""Writes rows as CSV, in which text stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from aoi_agents.storage import atomic

_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")  # with apostrophes too, so that `unescape` knows which one is ours


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    with atomic(path) as file:
        file.write(as_csv(rows))


def as_csv(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """An unknown value is an empty cell, and an infinite one is `inf`."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [_line(columns), *(_line(row.get(column) for column in columns) for row in rows)]
    return "".join(lines).encode()


def unescape(cell: str) -> str:
    """The text that `write_csv` was given."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _line(values: Iterable[Any]) -> str:
    row = [_cell(value) for value in values]
    # Unquoted, a leading # would read as a comment, and some spreadsheets would start a cell at a semicolon or a tab.
    risky = any(isinstance(cell, str) and re.search(r"^\s*#|[\r\t]|;\s*[=+\-@]|\s#", cell) for cell in row)
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL).writerow(row)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, str) and _FORMULA.match(value):
        return "'" + value  # so that a spreadsheet does not run it as a formula
    return value
