"""A square table with the nodes' names along both edges."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from aoi_experiments.links.ratios import LEAST_PERCENTAGE, NO_RATIO, SIGNAL_BELOW, SLIGHT_EXCESS, Ratios
from aoi_experiments.links.tally import Links, Tally
from aoi_experiments.links.titles import ends_named
from aoi_experiments.tables import DELIMITERS, LEAST_CELLS, OPENING, Line, Sheet, Table, blame, cells

_UNMEASURED = {"", "-", "--", "---", "–", "—", "−", "x", "na", "n/a", "nan", "."}
_ON_A_DIAGONAL = (None, 0, 1, 100)
_MARGINS = {"all", "total", "sum", "mean", "average"}  # a last row and column, as a pivot table adds them

_RATIO = re.compile(r"\b(pdr|prr|psr|delivery|reception|success)\b")
_OTHER_QUANTITY = "rssi?|si?nr|lqi|etx|loss|plr|(error|drop|failure) rate|signal strength"
_OTHER_IN_A_HEADING = re.compile(rf"\b({_OTHER_QUANTITY})\b")
# In a heading above the matrix, the further words may only describe the set-up.
_OTHER_IN_THE_CORNER = re.compile(rf"\b({_OTHER_QUANTITY}|dbm?|per|lost|distance|delay|latency)\b")

_LINES_ABOVE_HEADER = 20  # at most, which is room for a heading and a few remarks
_NEAR_END_OF_OPENING = OPENING - 10  # a matrix that gets so far may go on, as the last few lines can be blank
_SURELY_NO_LIST = 5  # names. The first rows of a list can look like a smaller matrix

_SIGNAL_STRENGTHS = f"the matrix holds only signal strengths, {NO_RATIO}"


class _Entry(NamedTuple):
    number: int
    """Of its line."""
    row_name: str
    column_name: str
    cell: str


# Finding one


def find_matrix(sheet: Sheet) -> Table | None:
    for delimiter in DELIMITERS:
        opening = sheet.opening(delimiter)
        for index, line in enumerate(opening[:_LINES_ABOVE_HEADER]):
            below = [later for later in opening[index + 1 :] if not later.is_comment]
            # Cut at its spaces, a header has no cell for the corner.
            for header in (line.cells, ["", *line.cells]):
                if _heads_a_square(header, below):
                    return Table(sheet, delimiter, header, line.number)
            if not line.is_comment and len(line.filled) >= LEAST_CELLS and cells.is_numeric(line.filled[-1]):
                break  # the data has begun
    return None


def find_flawed_matrix(sheet: Sheet) -> Table | None:
    """One in which most rows begin with a name from the header. Reading it names the row that does not fit."""
    for delimiter in DELIMITERS:
        lines = [line for line in sheet.opening(delimiter) if len(line.cells) >= LEAST_CELLS]
        if not lines or cells.is_numeric(lines[0].cells[0]):
            continue
        header, *rows = lines
        along_side = {cells.name(row.cells[0]).casefold() for row in rows}
        along_top = {cells.name(cell).casefold() for cell in header.cells[1:]}
        if len(rows) > 1 and 2 * len(along_side & along_top) > len(rows):
            return Table(sheet, delimiter, header.cells, header.number)
    return None


def _heads_a_square(header: list[str], below: list[Line]) -> bool:
    if len(header) == LEAST_CELLS and cells.is_numeric(header[0]):  # a link, such as 1,2,1
        return False
    names = [_node(cell) for cell in header[1:] if cell.strip()]
    rows = below[: len(names)]
    if len(names) < 2 or len(set(names)) < len(names) or not rows:
        return False
    if len(rows) < len(names) and rows[-1].number < _NEAR_END_OF_OPENING:
        return False
    if len({_node(row.cells[0]) for row in rows} & set(names)) < len(rows):
        return False
    if len(names) >= _SURELY_NO_LIST:
        return True
    goes_on = len(below) > len(rows) and len(below[len(rows)].cells) == len(rows[0].cells)
    return not goes_on and all(_is_unmeasured(cell) or cells.is_numeric(cell) for row in rows for cell in row.cells[1:])


def _node(cell: str) -> str:
    """For matching the two edges, one of which a data frame may have written as 1.0."""
    return re.sub(r"^(0|[1-9]\d*)\.0+$", r"\1", cells.name(cell))


def _is_unmeasured(cell: str) -> bool:
    return cell.strip().lower() in _UNMEASURED


# Reading it


def read_matrix(table: Table, channel: int | None, names: frozenset[str]) -> Links:
    if channel is not None:
        raise ValueError("a channel was asked for, but a matrix has none")
    _refuse_other_quantities(table)
    last_name = cells.name(table.header[-1])
    margin = last_name if last_name.casefold() in _MARGINS else None
    try:
        entries = list(_entries(table, names, margin))
    except ValueError as error:
        if _is_mostly_signal_strengths(table):  # then mending the layout would be of no use
            raise ValueError(_SIGNAL_STRENGTHS) from error
        raise

    bare_numbers = [cells.number(entry.cell) or 0 for entry in entries if not cells.says_percent(entry.cell)]
    if min(bare_numbers, default=0) < SIGNAL_BELOW:
        raise ValueError(_SIGNAL_STRENGTHS)
    in_percent = _are_percentages(bare_numbers)
    ratios = Ratios("a ratio", in_percent or cells.says_percent(table.header[0]))
    columns_send = _columns_send(table)

    tally = Tally()
    for number, row_name, column_name, cell in entries:
        sender, receiver = (column_name, row_name) if columns_send else (row_name, column_name)
        with blame(f"row {number}"):
            tally.add(sender, receiver, "", ratios.read(cell))

    notes = [
        "Columns send and rows receive, as the corner says." if columns_send else "Rows send, and columns receive."
    ]
    if margin:
        notes.append(f"{margin!r} was left out as a margin.")
    notes += ratios.conclude()
    return Links(tally.means(None), tuple(notes), "a matrix in percent" if in_percent else "a matrix")


def _entries(table: Table, names: frozenset[str], margin: str | None) -> Iterator[_Entry]:
    """The measured cells, without the diagonal and the margin."""
    column_names = [cells.name(cell) for cell in table.header[1:]]
    nodes = [_node(name) for name in column_names]
    column_of = {node: column for column, node in reversed(list(enumerate(nodes)))}  # the first, if it stands twice
    seen = set()
    for number, (first, *row) in table.rows(names):
        cells.require_computed(first)
        node = _node(first)
        if node not in column_of and not any(map(cells.is_numeric, row)):
            continue  # a remark below the table
        if node not in column_of or node in seen:
            raise ValueError(f"row {number}: {cells.shown(cells.name(first))} must be in the header, and have one row")
        seen.add(node)

        diagonal = column_of[node]
        if table.delimiter == " " and len(row) == len(nodes) - 1:
            row.insert(diagonal, "")
        elif table.delimiter == " " and len(row) < len(nodes):
            raise ValueError(f"row {number} has blanks that spaces cannot place; write - or 0 in each")
        elif len(row) < len(nodes) and cells.number(cells.at(row, diagonal)) not in _ON_A_DIAGONAL:
            raise ValueError(f"row {number} is short, and has a value on the diagonal; keep a blank cell there")

        row_name = cells.name(first)
        for column_name, other_node, cell in zip(column_names, nodes, row, strict=False):
            if other_node != node and not _is_unmeasured(cell) and margin not in (node, column_name):
                if not column_name:
                    raise ValueError(f"row {number}: a cell has no name above it; {table.advice_on_extra_cells(row)}")
                yield _Entry(number, row_name, column_name, cell)


def _is_mostly_signal_strengths(table: Table) -> bool:
    lines = [line for line in table.sheet.uncommented_opening(table.delimiter) if line.number > table.above]
    numbers = [number for line in lines for number in map(cells.number, line.cells[1:]) if number is not None]
    return 2 * sum(number < SIGNAL_BELOW for number in numbers) > len(numbers)


def _are_percentages(numbers: list[float]) -> bool:
    """By the majority, so that one slip among fractions is refused, and does not divide them all by 100."""
    percentages = sum(number >= LEAST_PERCENTAGE for number in numbers)
    fractions = sum(0 < number <= SLIGHT_EXCESS for number in numbers)
    return percentages > 0 and percentages >= fractions


def _refuse_other_quantities(table: Table) -> None:
    """By the corner, or if that does not say, by the lines above the header."""
    corner = table.header[0]
    heading = " ".join(table.preamble[:-1])
    for label, other_quantity in ((corner, _OTHER_IN_THE_CORNER), (heading, _OTHER_IN_A_HEADING)):
        words = label.casefold().replace("_", " ")
        if _RATIO.search(words):
            return
        if found := other_quantity.search(words):
            raise ValueError(f"the matrix is labelled {found[0]!r}, {NO_RATIO}. If it has, write PDR in its corner")


def _columns_send(table: Table) -> bool:
    """By the corner, as rows\\columns. A data frame's printout names the rows in a line of their own, below it."""
    ends = ends_named(table.header[0])
    _, (first, *values) = next(table.rows(), (0, [""]))
    if not "".join(values).strip() and first not in table.header:
        ends = ends_named(first) + ends
    if set(ends) == {"dst"}:
        raise ValueError(
            f"its corner, {cells.shown(table.header[0])}, could name the rows or the columns; "
            "write from\\to there if the rows send, or to\\from if the columns do"
        )
    return ends[:1] == ["dst"]
