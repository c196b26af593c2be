"""Finds a table by its header, which may stand below a title or behind a comment mark."""

from collections.abc import Callable

from aoi_experiments.tables import cells
from aoi_experiments.tables.lines import DELIMITERS, Line, Sheet
from aoi_experiments.tables.table import Table


def find_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line whose cells pass `is_header`, or else under the last such comment."""
    openings = {delimiter: sheet.opening(delimiter) for delimiter in DELIMITERS}
    for delimiter, opening in openings.items():
        lines = [line for line in opening if not line.is_comment]
        for place, line in enumerate(lines, 1):
            # Cut at its spaces, a title too may have the right words.
            if is_header(line.cells) and (delimiter != " " or all(map(_has_numbers, lines[place : place + 1]))):
                numbered = delimiter in " \t" and _are_numbered(lines[place:], len(line.cells))
                return Table(sheet, delimiter, [""] * numbered + line.cells, line.number)

    for delimiter, opening in openings.items():
        for comment in reversed([line for line in opening if line.is_comment and is_header(line.cells)]):
            if table := _under_comment(sheet, comment, {delimiter: opening} | openings):
                return table
            # The last title may have several words, as in `# src dst delivery ratio`.
            for width in range(max(len(comment.cells) - 3, 3), len(comment.cells)) if delimiter == " " else ():
                joined = comment._replace(cells=[*comment.cells[: width - 1], " ".join(comment.cells[width - 1 :])])
                if is_header(joined.cells) and (table := _under_comment(sheet, joined, openings)):
                    return table
            if delimiter == "\t" and not comment.cells[0]:  # the mark had a cell to itself
                shifted = comment._replace(cells=comment.cells[1:])
                if table := _under_comment(sheet, shifted, openings):
                    return table
    return None


def _under_comment(sheet: Sheet, comment: Line, openings: dict[str, list[Line]]) -> Table | None:
    """A comment is a header if it is as wide as the first row, whose separator may be another."""
    for delimiter, opening in openings.items():
        first = next((line for line in opening if not line.is_comment and _has_numbers(line)), None)
        if first and first.number > comment.number and len(first.cells) == len(comment.cells):
            return Table(sheet, delimiter, comment.cells, comment.number)
    return None


def _has_numbers(line: Line) -> bool:
    return len(line.cells) >= 3 and any(map(cells.is_value, line.cells))


def _are_numbered(rows: list[Line], width: int) -> bool:
    """R and pandas count the rows in a first column that has no title."""
    labels = [row.cells[0] for row in rows if len(row.cells) == width + 1]
    return len(rows) > 1 and any(labels == [str(start + i) for i in range(len(rows))] for start in (0, 1))
