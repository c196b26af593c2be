"""Writes out the sheets of an .xlsx workbook as text, so that they are read like any other table.

A workbook stores each formula together with the value that a spreadsheet last computed. A library that writes workbooks
computes nothing: openpyxl stores no value, and XlsxWriter stores 0. Such a cell becomes `cells.uncomputed`.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

from aoi_experiments import textfile
from aoi_experiments.tables import cells
from aoi_experiments.tables.sheet import Sheet

if TYPE_CHECKING:  # openpyxl is slow to import, so only a workbook loads it
    from openpyxl.cell import Cell, MergedCell
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

MAX_CELLS = 5_000_000  # openpyxl takes minutes for so many
_DIGITS = 15  # what a spreadsheet shows at most; further ones are rounding error

_LITERALS = re.compile(r'"[^"]*"|\\.')  # in a number format. A % in these is shown, but does not scale the value
_ESCAPED_CONTROL = re.compile("_x(00[01][0-9A-F]|007F)_")  # as in _x001B_, since XML cannot hold these characters

# How a workbook says that its stored values were never computed. openpyxl cannot tell, as it reports the first for all.
_NOT_CALCULATED = re.compile(
    rb"""
      fullCalcOnLoad=["'](1|true)["']
    | calcId="124519"\ calcMode="manual"\ calcOnSave="0"    # XlsxWriter after set_calc_mode("manual")
    """,
    re.VERBOSE,
)


class _PastLimitError(ValueError):
    pass


def workbook_sheets(data: bytes, limit: int) -> list[Sheet]:
    """The visible sheets. `limit` is on the bytes after unzipping."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit:  # zipfile holds members to these sizes
                raise _PastLimitError(f"it is larger than the limit of {limit // 2**20} MiB, counted after unzipping")
            settings = [archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml")]
        is_calculated = not any(_NOT_CALCULATED.search(part) for part in settings)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which we do not read
            return list(_sheets(data, is_calculated))
    except (_PastLimitError, ImportError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(
            f"it is a zip archive, but no .xlsx spreadsheet that can be read ({cells.brief(str(error))}); "
            "save it as .xlsx or CSV"
        ) from error


def _sheets(data: bytes, is_calculated: bool) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    # openpyxl gives either the values or the formulas.
    values = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    formulas = load_workbook(io.BytesIO(data), read_only=True, data_only=False).worksheets
    cells_read = 0
    for with_values, with_formulas in zip(values, formulas, strict=True):
        if with_values.sheet_state != "visible":
            continue
        title = _one_line(with_values.title)
        prefix = f"{cells.brief(title)}!" if len(values) > 1 else ""
        lines = []
        for row in _rows(with_values, with_formulas, is_calculated, prefix):
            cells_read += len(row) + 1  # an empty row takes time too
            if cells_read > MAX_CELLS:
                raise _PastLimitError(f"it has more than {MAX_CELLS:,} cells; save the table as CSV")
            lines.append(_line(row))
        yield Sheet("\n".join(lines), title)


def _rows(
    with_values: "ReadOnlyWorksheet", with_formulas: "ReadOnlyWorksheet", is_calculated: bool, prefix: str
) -> Iterator[list[str]]:
    """The text of each cell. `prefix` goes before the address of a formula that has not been computed."""
    from openpyxl.utils import range_boundaries
    from openpyxl.worksheet.formula import ArrayFormula

    # Some programs state a sheet's size wrongly, which would cut the table short.
    with_values.reset_dimensions()
    with_formulas.reset_dimensions()
    # An array formula stands in the first cell of its range alone. By column, this is the last row that one fills.
    array_ends: dict[int, int] = {}
    for number, (values, formulas) in enumerate(zip(with_values.rows, with_formulas.rows, strict=True), 1):
        texts = []
        for column, (cell, written) in enumerate(zip(values, formulas, strict=True), 1):
            if isinstance(written.value, ArrayFormula):
                _, _, last_column, last_row = range_boundaries(written.value.ref)
                array_ends |= dict.fromkeys(range(column, (last_column or column) + 1), last_row or number)
            is_formula = written.data_type == "f" or (number <= array_ends.get(column, 0) and cell.value is not None)
            if is_formula and _lacks_its_value(cell, is_calculated):
                texts.append(cells.uncomputed(prefix + cell.coordinate))
            else:
                texts.append(_text(cell))
        yield texts


def _lacks_its_value(formula: "Cell | MergedCell", is_calculated: bool) -> bool:
    if formula.value is None:
        return formula.data_type == "n"  # a computed text may be empty, but not a number
    return formula.data_type == "n" and formula.value == 0 and not is_calculated


def _text(cell: "Cell | MergedCell") -> str:
    """As a spreadsheet shows it, but with all its digits."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return _one_line(str(value))
    number_format = cell.number_format or ""
    if "%" in _LITERALS.sub("", number_format):
        return f"{100 * value:.{_DIGITS}g}%"
    if re.fullmatch("0+", number_format) and value == int(value):  # a name such as 007
        return f"{int(value):0{len(number_format)}d}"
    digits = str(value) if isinstance(value, int) else f"{value:.{_DIGITS}g}"
    return f"{digits}%" if "%" in number_format else digits


def _one_line(text: str) -> str:
    text = _ESCAPED_CONTROL.sub(lambda escape: chr(int(escape[1], 16)), text)
    return re.sub(r"[\t\n]+", " ", textfile.tidy(text))


def _line(row: list[str]) -> str:
    """A `#` starts a comment only in a cell that has its row to itself. Elsewhere it gets quotes."""
    may_be_comment = not any(row[1:])
    texts = []
    for text in row:
        if '"' in text or (text.lstrip().startswith("#") and not may_be_comment):
            text = '"' + text.replace('"', '""') + '"'
        texts.append(text)
    return "\t".join(texts)
