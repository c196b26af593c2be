"""Writes out the sheets of an .xlsx workbook as text, so that they are read like any other table."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from aoi_experiments.tables.lines import Sheet

MAX_CELLS = 5_000_000
_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format; a % in these is shown, but does not scale the value


class _PastLimitError(ValueError):
    pass


def workbook_sheets(data: bytes, limit: int) -> list[Sheet]:
    """The visible sheets. `limit` is on the bytes after unzipping."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit:  # zipfile holds members to these sizes
                raise _PastLimitError(f"it is larger than the limit of {limit // 2**20} MiB, counted after unzipping")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which we do not read
            return list(_sheets(data))
    except (_PastLimitError, ImportError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(
            f"it is a zip archive, but no .xlsx spreadsheet that can be read ({error}); save it as .xlsx or CSV"
        ) from error


def _sheets(data: bytes) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    # A formula that no spreadsheet has yet computed has no value, and would pass for an empty cell.
    values, formulas = (load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False))
    count = 0
    for computed, written in zip(values.worksheets, formulas.worksheets, strict=True):
        if computed.sheet_state != "visible":
            continue
        lines = []
        for row, sources in zip(_rows(computed), _rows(written), strict=True):
            if (count := count + len(row) + 1) > MAX_CELLS:
                raise _PastLimitError(f"it has more than {MAX_CELLS:,} cells; save the table as CSV")
            texts = [_text(cell, source) for cell, source in zip(row, sources, strict=True)]
            lines.append("\t".join(_quoted(text, alone=not any(texts[1:])) for text in texts))
        yield Sheet("\n".join(lines), computed.title)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    return sheet.iter_rows()


def _text(cell: Any, source: Any) -> str:
    if cell.value is None:
        return "=uncomputed formula" if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(cell.value, bool) or not isinstance(cell.value, int | float):
        return re.sub(r"[\t\r\n]+", " ", str(cell.value))
    form = cell.number_format or ""
    if "%" in _LITERALS.sub("", form):
        return f"{100 * cell.value:.15g}%"
    if re.fullmatch("0+", form) and cell.value == int(cell.value):  # a name such as 007
        return f"{int(cell.value):0{len(form)}d}"
    digits = str(cell.value) if isinstance(cell.value, int) else f"{cell.value:.15g}"
    return digits + "%" * ("%" in form)


def _quoted(text: str, alone: bool) -> str:
    """A `#` starts a comment only in a cell that has its row to itself."""
    needs_quotes = '"' in text or (text.lstrip().startswith("#") and not alone)
    return '"' + text.replace('"', '""') + '"' if needs_quotes else text
