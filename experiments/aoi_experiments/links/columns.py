"""Which columns of a list of links mean what: by their titles, by `--columns`, or by their values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from aoi_experiments.links import titles
from aoi_experiments.links.ratios import NO_RATIO, SLIGHT_EXCESS
from aoi_experiments.tables import DELIMITERS, LEAST_CELLS, Line, Sheet, Table, cells, find_table

_USE_THE_FLAG = "name the columns with --columns SRC,DST,PDR, by title or by number"
_INSTEAD_OF_LOSS = "add a column pdr that holds 1 minus the share lost, or the columns sent and received"
_MOST_DIGITS = 18  # of a count, so that it fits a float's range however long the cell is


class Columns(NamedTuple):
    """Counted from 0. A link's ratio is in `pdr`, or is `received` over `sent`. With both, `sent` weighs the rows."""

    src: int
    dst: int
    pdr: int | None = None
    sent: int | None = None
    received: int | None = None


class LinkList(NamedTuple):
    table: Table
    columns: Columns
    notes: tuple[str, ...] = ()
    """Doubts about the choice of columns."""


# By their titles


def by_titles(sheet: Sheet) -> LinkList | None:
    """The list under a header that names a sender and a receiver, or None if there is no such header."""

    def under_header_with(*meanings: str) -> Table | None:
        return find_table(sheet, lambda header: all(titles.columns_meaning(meaning, header) for meaning in meanings))

    # A heading above the table may name a sender and a receiver too, so a line with all three goes first.
    table = under_header_with("src", "dst", "pdr") or under_header_with("src", "dst")
    return LinkList(table, _titled_columns(table)) if table else None


def _titled_columns(table: Table) -> Columns:
    taken: list[int] = []

    def candidates(meaning: str) -> list[int]:
        return [column for column in titles.columns_meaning(meaning, table.header) if column not in taken]

    def take(meaning: str) -> int:
        taken.append(_likeliest(meaning, candidates(meaning), table))
        return taken[-1]

    src = take("src")
    dst = take("dst")
    pdr = take("pdr") if candidates("pdr") else None
    sent = candidates("sent")
    received = candidates("received")
    if sent and received and (pdr is None or _are_counts(table, sent, received)):
        return Columns(src, dst, pdr, take("sent"), take("received"))
    if pdr is not None:
        return Columns(src, dst, pdr)
    if candidates("success"):
        return Columns(src, dst, take("success"))
    raise _why_no_ratio(table.header, has_nodes=True)


def _likeliest(meaning: str, candidates: list[int], table: Table) -> int:
    """Our own title wins. Beside another title for a node, `tx` and `rx` are counts."""
    to_the_letter = [column for column in candidates if table.header[column].strip().casefold() == meaning]
    by_key = [column for column in candidates if table.keys[column] == meaning]
    unambiguous = [column for column in candidates if table.keys[column] not in ("tx", "rx")]
    return _only(meaning, to_the_letter or by_key or unambiguous or candidates, table)


def _only(meaning: str, candidates: list[int], table: Table) -> int:
    if len(candidates) > 1:
        first, second = (cells.quoted(table.header[column]) for column in candidates[:2])
        raise ValueError(
            f"row {table.above}: the header has more than one column {cells.quoted(meaning)}: "
            f"{first} and {second}; {_USE_THE_FLAG}"
        )
    return candidates[0]


def _are_counts(table: Table, sent_columns: list[int], received_columns: list[int]) -> bool:
    """Beside a ratio, columns such as `tx` and `rx` could hold anything: times, powers, or blanks."""
    if len(sent_columns) > 1 or len(received_columns) > 1:
        return False
    for _, row in table.rows():
        sent = cells.at(row, sent_columns[0]).strip()
        received = cells.at(row, received_columns[0]).strip()
        cells.require_computed(sent, received)
        if not (sent.isdecimal() and received.isdecimal()):
            return False
        if int(received[:_MOST_DIGITS]) > SLIGHT_EXCESS * int(sent[:_MOST_DIGITS]):
            return False
    return True


def _why_no_ratio(header: Sequence[str], has_nodes: bool) -> ValueError:
    """The refusal of a header without a ratio. `has_nodes` says whether it names a sender and a receiver."""
    shown = repr(cells.brief(",".join(title.strip() for title in header)))
    otherwise = f"If a column does hold the ratio, {_USE_THE_FLAG}"
    if has_nodes or not titles.columns_meaning("pdr", header):
        if loss := next(filter(titles.is_loss, header), None):
            return ValueError(
                f"{cells.quoted(loss)} is a loss, and there is no delivery ratio; {_INSTEAD_OF_LOSS}. "
                f"If another column holds the ratio, {_USE_THE_FLAG}"
            )
        if sequence := next(filter(titles.is_sequence_number, header), None):
            return ValueError(
                f"it seems to hold only packets that arrived, with their sequence numbers in {cells.quoted(sequence)}, "
                f"{NO_RATIO}. {otherwise}"
            )
        if any(map(titles.is_signal, header)):
            return ValueError(f"under {shown} it seems to hold only signal strengths, {NO_RATIO}. {otherwise}")
    if has_nodes and not any(map(titles.is_no_ratio, header)):
        return ValueError(f"under {shown} it seems to hold only packets that arrived, {NO_RATIO}. {otherwise}")
    return ValueError(f"no header with a sender, a receiver and a delivery ratio, but {shown}; {_USE_THE_FLAG}")


# By --columns


def by_flag(sheet: Sheet, names: Sequence[str]) -> LinkList:
    """`names` are the titles, or else the numbers from 1, of the sender, the receiver, and the ratio or both counts."""
    keys = [cells.key(cells.name(name)) for name in names]
    if len(keys) not in (3, 4) or len(set(keys)) < len(keys) or not all(keys):
        raise ValueError(f"--columns takes SRC,DST,PDR or SRC,DST,SENT,RECEIVED, got {cells.quoted(','.join(names))}")

    if all(key.isdecimal() for key in keys) and (start := _start_of_data(sheet)):
        table = start.table(sheet)
        chosen = [int(key) - 1 for key in keys]
        if not all(0 <= column < len(table.header) for column in chosen):
            raise ValueError(f"--columns counts from 1, and the table has {len(table.header)} columns")
    elif titled := find_table(sheet, lambda header: set(keys) <= set(map(cells.key, header))):
        table = titled
        chosen = [_column_titled(name, table) for name in names]
    else:
        raise ValueError(f"no header has the columns {cells.listed(names)}; {sheet.beginning()}")

    src, dst, *measures = chosen
    notes = _doubts_about(measures, table)
    if len(measures) == 1:
        return LinkList(table, Columns(src, dst, pdr=measures[0]), notes)
    return LinkList(table, Columns(src, dst, sent=measures[0], received=measures[1]), notes)


def _column_titled(name: str, table: Table) -> int:
    key = cells.key(cells.name(name))
    return _only(name, [column for column, own_key in enumerate(table.keys) if own_key == key], table)


def _doubts_about(measures: list[int], table: Table) -> tuple[str, ...]:
    """Refuses a column that is titled as a loss, and gives a note where a title or a line above leaves a doubt."""
    header = table.header if table.has_titles else _commented_header(table)
    notes = []
    for column in measures:
        title = cells.at(header, column)
        if titles.is_loss(title):
            raise ValueError(
                f"--columns names {cells.quoted(title)}, which is titled as a loss, not as delivery; "
                f"{_INSTEAD_OF_LOSS}. If it does hold deliveries, change its title"
            )
        if titles.is_no_ratio(title):
            notes.append(
                f"The column {cells.quoted(title)} was read as delivery, so check that higher is better in it."
            )

    # Spaces may have cut a title such as `packet loss` in two, and a comment may describe the columns in a sentence.
    titles_are_sure = table.has_titles and table.delimiter != " "
    is_titled_as_ratio = measures[-1] in titles.columns_meaning("pdr", header)
    about_loss = [line for line in table.preamble if titles.mentions_loss(line)]
    if about_loss and not (notes or titles_are_sure or is_titled_as_ratio):
        notes.append(f"The line {cells.quoted(about_loss[-1])} mentions a loss, but the column was read as delivery.")
    return tuple(notes)


def _commented_header(table: Table) -> list[str]:
    """The last comment above the table, if it has a word for each column. Otherwise it is empty."""
    for delimiter in table.delimiter + DELIMITERS:
        above = [line for line in table.sheet.opening(delimiter) if line.number <= table.above]
        if above and above[-1].is_comment and len(above[-1].cells) == len(table.header):
            return above[-1].cells
    return []


# By their values


def by_values(sheet: Sheet) -> LinkList:
    """A list with no header, if its values leave one choice."""
    start = _start_of_data(sheet)
    if not start:
        raise ValueError(f"no header with the columns src, dst and pdr, and no rows of links; {sheet.beginning()}")
    if start.header:
        raise _why_no_ratio(start.header.cells, has_nodes=False)
    table = start.table(sheet)
    for line in sheet.opening(table.delimiter):
        if line.is_comment and len(line.cells) == len(table.header) and titles.is_no_ratio(line.cells[-1]):
            raise _why_no_ratio(line.cells, has_nodes=False)
    if table.preamble and titles.ends_named(table.preamble[-1], prepositions=False)[:2] == ["dst", "src"]:
        raise ValueError(f"row {table.above} names the receiver before the sender, but is no header; {_USE_THE_FLAG}")
    return LinkList(table, _untitled_columns(_numbers_by_column(table)))


def _numbers_by_column(table: Table) -> list[list[float]]:
    """Each once, with percentages as fractions. A column of names has none."""
    distinct: list[set[str]] = [set() for _ in table.header]
    for _, row in table.rows():
        for seen, cell in zip(distinct, row, strict=False):
            seen.add(cell.strip())
    numbers: list[list[float]] = [[] for _ in table.header]
    for own, seen in zip(numbers, distinct, strict=True):
        for cell in seen:
            cells.require_computed(cell)  # any column could be the ratio
            if (number := cells.number(cell)) is not None:
                own.append(number / 100 if cells.says_percent(cell) else number)
    return numbers


def _untitled_columns(numbers: list[list[float]]) -> Columns:
    nodes = []
    ratios = []
    for column, own in enumerate(numbers):
        if all(number >= 0 and number.is_integer() for number in own):
            nodes.append(column)
        elif min(own) >= 0 and max(own) <= SLIGHT_EXCESS:
            ratios.append(column)
    negative = [column for column, own in enumerate(numbers) if own and max(own) < 0]

    if len(numbers) == LEAST_CELLS and nodes[:2] == [0, 1] and not negative:
        return Columns(src=0, dst=1, pdr=2)
    if len(ratios) == 1:
        before = [column for column in nodes if column < ratios[0]]
        if len(before) == 2:
            return Columns(src=before[0], dst=before[1], pdr=ratios[0])

    if negative and not ratios:
        raise ValueError(
            f"it has no header, and seems to hold only signal strengths, {NO_RATIO}. Otherwise, {_USE_THE_FLAG}"
        )
    about_ratio = "no column is clearly a ratio"
    if ratios:
        about_ratio = f"the ratio could be in column {_numbered(ratios).replace(', ', ' or ')}"
    raise ValueError(
        f"it has no header: the nodes could be in columns [{_numbered(nodes)}], and {about_ratio}; {_USE_THE_FLAG}"
    )


def _numbered(columns: list[int]) -> str:
    return cells.listed([str(column + 1) for column in columns], form=str)


# Where the data starts, if no title tells


class _Start(NamedTuple):
    delimiter: str
    header: Line | None
    first_row: int
    """Its line number."""
    width: int

    def table(self, sheet: Sheet) -> Table:
        header = self.header.cells if self.header else [""] * self.width
        return Table(sheet, self.delimiter, header, self.first_row - 1)


def _start_of_data(sheet: Sheet) -> _Start | None:
    """With the first delimiter that makes rows of data out of at least half of the lines."""
    for delimiter in DELIMITERS:
        lines = sheet.uncommented_opening(delimiter)
        data = [line for line in lines if len(line.cells) >= LEAST_CELLS and any(map(cells.is_numeric, line.cells))]
        if not data or 2 * len(data) < len(lines):
            continue
        while _starts_with_a_heading(data):
            data = data[1:]
        width = len(data[0].cells)
        earlier = [line for line in lines if line.number < data[0].number]
        values = {cell.strip() for line in data for cell in line.cells}
        if any(_is_a_row(delimiter.join(line.cells), width, values) for line in earlier):
            return _Start(delimiter, None, earlier[0].number, width)  # reading it will refuse that row
        header = earlier[-1] if earlier and len(earlier[-1].filled) >= LEAST_CELLS else None
        return _Start(delimiter, header, data[0].number, width)
    return None


def _starts_with_a_heading(data: list[Line]) -> bool:
    """A heading may hold a number too. It starts with a word, and is not as wide as the two lines below it."""
    if len(data) < 3:
        return False
    first, second, third = (line.cells for line in data[:3])
    return len(first) != len(second) == len(third) and not cells.is_numeric(first[0])


def _is_a_row(text: str, width: int, values: set[str]) -> bool:
    """With whatever separator: it ends in a ratio, or it has a node of the other rows and ends in any number."""
    ratio = re.search(r"[,;\t| ][01]?[.,]\d+$", text)
    if ratio and re.search(r"[,;\t|]", text[: ratio.start()]):
        return True
    parts = re.split(r"[,;\t| ]+", text.strip())
    return len(parts) == width and cells.is_value(parts[-1]) and not values.isdisjoint(parts[:2])
