"""Finds the table in a text, however it was saved, and reads its delivery ratios."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

REQUIRED = ("src", "dst", "pdr")
_DELIMITERS, _HEADER_WITHIN = ",;\t| ", 100
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    columns: list[str]
    """Lower case, without spaces or a percent sign."""
    in_percent: bool
    """Whether the header says that `pdr` is in percent."""
    preamble: list[str]
    """The lines above the header."""
    rows: Iterator[tuple[int, list[str]]]
    """With their line numbers, padded to the header's width, and without the empty ones."""


def find_table(text: str) -> Table:
    lines = io.StringIO(text)
    preamble: list[str] = []
    for number, line in enumerate(itertools.islice(lines, _HEADER_WITHIN), 1):
        for delimiter in _DELIMITERS:
            header = next(csv.reader([line[:10_000].replace("\0", "")], delimiter=delimiter, skipinitialspace=True), [])
            columns = [_column_name(cell) for cell in header]
            if set(REQUIRED) <= set(columns):
                if twice := [name for name in (*REQUIRED, "channel") if columns.count(name) > 1]:
                    raise ValueError(f"row {number}: the header has more than one column {twice[0]!r}")
                in_percent = "%" in unicodedata.normalize("NFKC", header[columns.index("pdr")])
                return Table(columns, in_percent, preamble, _rows(lines, delimiter, columns, number))
        preamble.append(line)
    first = text.lstrip()[:80].partition("\n")[0]
    found = f"it starts with {first!r}" if first else "it is empty"
    raise ValueError(f"no header with the columns src, dst and pdr in the first {_HEADER_WITHIN} rows; {found}")


def delivery_ratio(cell: str, in_percent: bool) -> float:
    """`0.85`, `0,85` or `85%`."""
    text = unicodedata.normalize("NFKC", cell).strip()
    digits = text.removesuffix("%").rstrip()
    if not _NUMBER.fullmatch(digits):
        raise ValueError(f"pdr is {repr(cell[:40]) if text else 'empty'}; write a number such as 0.85 or 85%")
    percent = in_percent or digits != text
    value = float(digits.replace(",", ".")) / (100 if percent else 1)
    if not percent and 1 < value <= 100:
        raise ValueError(
            f"pdr is {text}, which is ambiguous: write {text}% or {value / 100:g}, or head the column 'pdr %'"
        )
    if not 0 <= value <= 1:
        raise ValueError(f"pdr is {text}, but it must lie between 0 and 1, or 0% and 100%")
    return value


def node_name(cell: str) -> str:
    """The same name can be typed with composed or with combining accents."""
    return unicodedata.normalize("NFC", cell).strip()


def _column_name(cell: str) -> str:
    return re.sub(r"[\s%()\[\]\ufeff]", "", unicodedata.normalize("NFKC", cell)).casefold()


def _rows(lines: io.StringIO, delimiter: str, columns: list[str], above: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    width, pdr = len(columns), columns.index("pdr")
    # `A,B,0,85` could be a split decimal, or a 0 and a further column. Only the other rows can vouch for that column.
    last, suspect, filled_widths = 0, 0, set()
    try:
        for row in reader:
            number, last = above + last + 1, reader.line_num
            if above + last > number and _holds_rows(row, delimiter, pdr):
                raise ValueError(f"row {number} opens a quotation mark that swallows the rows below it")
            if len(row) > width and "".join(row[width:]).strip():
                raise ValueError(f"row {number} has more cells than the header; a decimal comma needs quotes here")
            cells, row = len(row), row + [""] * (width - len(row))
            if not "".join(row).strip() or (row[pdr][:1] in "pP " and _column_name(row[pdr]) == "pdr"):
                continue
            if row[pdr] == "0" and delimiter == "," and cells > pdr + 1 and row[pdr + 1].rstrip("% ").isdigit():
                suspect = suspect or number
            elif row[pdr]:
                filled_widths.add(cells)
            yield number, row
    except csv.Error as error:
        raise ValueError(f"row {above + last + 1} cannot be read: {error}") from error
    if suspect and (not columns[pdr + 1] or min(filled_widths, default=0) < width):
        raise ValueError(f"row {suspect} seems to have a decimal comma in pdr, which needs quotes here")


def _holds_rows(row: list[str], delimiter: str, pdr: int) -> bool:
    """Whether a cell of several lines has one that looks like a row of the table, and not like part of a remark."""
    inner = (line.split(delimiter) for cell in row for line in cell.split("\n")[1:])
    return any(len(cells) > pdr and _NUMBER.fullmatch(cells[pdr].strip('% "')) for cells in inner)
