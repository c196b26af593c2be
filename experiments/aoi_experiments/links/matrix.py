"""A square table with the nodes' names along both edges."""

import re

from aoi_experiments.links.columns import ends_named
from aoi_experiments.links.ratios import NO_RATIO, SLIGHT_EXCESS, Ratios
from aoi_experiments.links.tally import Links, Tally
from aoi_experiments.tables import DELIMITERS, Line, Sheet, Table, blame, cells
from aoi_experiments.tables.lines import OPENING

_UNMEASURED = {"", "-", "--", "---", "–", "—", "−", "x", "na", "n/a", "nan", "."}
_OWN = (None, 0, 1, 100)  # what a diagonal may hold
_MARGINS = {"all", "total", "sum", "mean", "average"}
_RATIO = re.compile(r"\b(pdr|prr|psr|delivery|reception|success)\b")
_OTHER_QUANTITY = r"rssi?|si?nr|lqi|etx|loss|error rate|signal strength"
_OTHER_UNIT = r"dbm?|per|lost|distance|delay|latency"  # in a title, these may only describe the set-up


def find_matrix(sheet: Sheet) -> Table | None:
    for delimiter in DELIMITERS:
        opening = sheet.opening(delimiter)
        for place, line in enumerate(opening[:20]):
            below = [each for each in opening[place + 1 :] if not each.is_comment]
            # Cut at its spaces, a header has no cell for the corner.
            for header in (line.cells, ["", *line.cells]):
                is_a_link = len(header) == 3 and cells.number(header[0]) is not None
                if not is_a_link and _is_square([_node(cell) for cell in header[1:] if cell.strip()], below):
                    return Table(sheet, delimiter, header, line.number)
            if not line.is_comment and len(line.filled) > 2 and cells.number(line.filled[-1]) is not None:
                break  # the data has begun
    return None


def find_flawed_matrix(sheet: Sheet) -> Table | None:
    """One in which most rows begin with a name from the header. Reading it names the row that does not fit."""
    for delimiter in DELIMITERS:
        lines = [line for line in sheet.opening(delimiter) if len(line.cells) > 2]
        if lines and cells.number(lines[0].cells[0]) is None:
            header, *rows = lines
            named = {cells.name(row.cells[0]) for row in rows} & set(map(cells.name, header.cells[1:]))
            if 2 * len(named) > len(rows) > 1:
                return Table(sheet, delimiter, header.cells, header.number)
    return None


def _is_square(names: list[str], below: list[Line]) -> bool:
    rows, rest = below[: len(names)], below[len(names) :]
    if not len(names) == len(set(names)) > 1 or not rows or (len(rows) < len(names) and rows[-1].number < OPENING - 10):
        return False
    if len({_node(row.cells[0]) for row in rows} & set(names)) < len(rows):
        return False
    # The first rows of a list can look like a small matrix.
    values = [cell.strip().lower() for row in rows for cell in row.cells[1:]]
    all_numbers = all(cell in _UNMEASURED or cells.number(cell) is not None for cell in values)
    return len(names) > 4 or (all_numbers and not any(len(line.cells) == len(rows[0].cells) for line in rest[:1]))


def read_matrix(table: Table, channel: int | None, names: frozenset[str]) -> Links:
    if channel is not None:
        raise ValueError("a channel was asked for, but a matrix has none")
    _require_ratios(table)
    titles, values, senders = [cells.name(cell) for cell in table.header[1:]], [], set()
    nodes, margin = list(map(_node, titles)), {title for title in titles[-1:] if title.casefold() in _MARGINS}
    for number, (first, *row) in table.rows(names):
        if (sender := _node(first)) not in nodes and not any(cells.number(cell) is not None for cell in row):
            continue  # a remark below the table
        if sender not in nodes or sender in senders:
            raise ValueError(f"row {number}: {cells.shown(first)} must be in the header, and have one row")
        senders.add(sender)
        if table.delimiter == " " and len(row) == len(nodes) - 1:
            row.insert(nodes.index(sender), "")
        elif table.delimiter == " " and len(row) < len(nodes):
            raise ValueError(f"row {number} has blanks that spaces cannot place; write - or 0 in each")
        elif len(row) < len(nodes) and dict(zip(nodes, map(cells.number, row), strict=False)).get(sender) not in _OWN:
            raise ValueError(f"row {number} is short, and has a value on the diagonal; keep a blank cell there")
        values += [
            (number, cells.name(first), to, cell)
            for to, cell in zip(titles, row, strict=False)
            if _node(to) != sender and cell.strip().lower() not in _UNMEASURED and not margin & {sender, to}
        ]
    bare = [cells.number(cell) or 0 for *_, cell in values if not cells.says_percent(cell)]
    if min(bare, default=0) < -1:
        raise ValueError(f"the matrix holds only signal strengths, {NO_RATIO}")
    in_percent = max(bare, default=0) >= 2 and sum(0 < value <= SLIGHT_EXCESS for value in bare) <= sum(
        v >= 2 for v in bare
    )
    ratios, tally = Ratios("a ratio", in_percent or cells.says_percent(table.header[0])), Tally()
    columns_send = _columns_send(table)
    for number, sender, receiver, cell in values:
        with blame(f"row {number}"):
            if not receiver:
                raise ValueError("a cell has no name above it; a decimal comma needs quotes here")
            tally.add(*((receiver, sender) if columns_send else (sender, receiver)), "", ratios(cell))
    direction = (
        "Columns send and rows receive, as the corner says." if columns_send else "Rows send, and columns receive."
    )
    notes = direction, *(f"{name!r} was left out as a margin." for name in margin), *ratios.notes()
    return Links(tally.means(None), notes, f"a matrix{' in percent' * in_percent}")


def _node(cell: str) -> str:
    """For matching the two edges, one of which a data frame may have written as 1.0."""
    return re.sub(r"^(0|[1-9]\d*)\.0+$", r"\1", cells.name(cell))


def _require_ratios(table: Table) -> None:
    corner, title = (text.casefold().replace("_", " ") for text in (table.header[0], " ".join(table.preamble[:-1])))
    for text, other in ((corner, f"{_OTHER_QUANTITY}|{_OTHER_UNIT}"), (title, _OTHER_QUANTITY)):
        if _RATIO.search(text):
            return
        if found := re.search(rf"\b({other})\b", text):
            raise ValueError(f"the matrix is labelled {found[0]!r}, {NO_RATIO}. If it has, write PDR in its corner")


def _columns_send(table: Table) -> bool:
    """By the corner, as rows\\columns. A data frame's printout names the rows in a line of their own, below it."""
    first, *values = next((row for _, row in table.rows()), [""])
    is_label = not "".join(values).strip() and first not in table.header
    ends = ends_named(first * is_label) + ends_named(table.header[0])
    if set(ends) == {"dst"}:
        raise ValueError(
            f"its corner, {cells.shown(table.header[0])}, could name the rows or the columns; "
            "write from\\to there if the rows send, or to\\from if the columns do"
        )
    return ends[:1] == ["dst"]
