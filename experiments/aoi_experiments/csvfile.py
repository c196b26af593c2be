"""Writes rows as CSV, in which text stays text.

A spreadsheet runs a cell that starts like a formula, so such text gets an apostrophe in front. An unknown value is an
empty cell, and an infinite one is `inf`.
"""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from aoi_agents.storage import atomic

Row = Mapping[str, object]

_DIGITS = 10  # beyond the accuracy of any result
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]")  # with apostrophes too, so that `unescape` knows which one is ours
_NEEDS_QUOTES = re.compile(
    r"""
      (^|\s)\#      # would read as a comment
    | [\r\t]        # some spreadsheets start a row or a cell here,
    | ;\s*[=+\-@]   # and after a semicolon, where a formula could then begin
    """,
    re.VERBOSE,
)


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    with atomic(path) as file:
        file.write(as_csv(rows))


def as_csv(rows: Sequence[Row]) -> bytes:
    """The columns are the rows' keys, in the order in which they first appear."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [_line(columns)]
    for row in rows:
        lines.append(_line(row.get(column) for column in columns))
    return "".join(lines).encode()


def unescape(cell: str) -> str:
    """The text that `write_csv` was given."""
    if cell.startswith("'") and _FORMULA.match(cell):
        return cell[1:]
    return cell


def _line(values: Iterable[object]) -> str:
    cells = [_cell(value) for value in values]
    needs_quotes = any(_NEEDS_QUOTES.search(cell) for cell in cells)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL if needs_quotes else csv.QUOTE_MINIMAL)
    writer.writerow(cells)
    return text.getvalue()


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{_DIGITS}g}"
    if isinstance(value, str) and _FORMULA.match(value):
        return "'" + value
    return str(value)
