"""A list with a row for each link, measurement or packet."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from aoi_experiments.links import titles
from aoi_experiments.links.columns import Columns
from aoi_experiments.links.ratios import NO_RATIO, SLIGHT_EXCESS, Ratios, count
from aoi_experiments.links.tally import Links, Tally, channel_name
from aoi_experiments.tables import Table, cells

_SCIENTIFIC = re.compile(r"\d\.\d{6,}e\+0\d")  # MATLAB and NumPy write node 1 as 1.0000000e+00
_OUTCOME_OR_COUNT = ("received", "delivered", "acked", "success")  # titles over a packet's 0 or 1, but also over counts


class LinkRow(NamedTuple):
    number: int
    sender: str
    receiver: str
    cells: list[str]


def read_list(table: Table, columns: Columns, channel: int | None, names: frozenset[str]) -> Links:
    """A link's chance is the mean of its rows, which are weighted by the packets sent if the list counts those."""
    channel_column = _channel_column(table, channel)
    measures = _Measures(table, columns)
    tally = Tally()
    blanks = 0
    for number, sender, receiver, row in link_rows(table, columns, names):
        if not table.has_titles and columns.pdr is not None and not cells.at(row, columns.pdr).strip():
            blanks += 1  # how a simulator writes a link that it did not measure
            continue
        own_channel = "" if channel_column is None else cells.at(row, channel_column)
        try:
            if channel is not None:
                cells.require_computed(own_channel)
            ratio, weight = measures.ratio_and_weight(row)
        except ValueError as error:  # `blame` would slow each row down
            raise ValueError(f"row {number}: {error}") from error
        tally.add(sender, receiver, channel_name(own_channel), ratio, weight)

    notes = measures.ratios.conclude()
    if blanks:
        notes.append(f"{blanks:,} row(s) without a ratio were left out.")
    notes += notes_on_commented_rows(table)
    src = cells.quoted(_title(table, columns.src))
    dst = cells.quoted(_title(table, columns.dst))
    return Links(tally.means(channel), tuple(notes), f"a list of links from {src} to {dst}, with {measures.in_words()}")


def _channel_column(table: Table, channel: int | None) -> int | None:
    if table.keys.count("channel") > 1:
        raise ValueError(f"row {table.above}: the header has more than one column 'channel'")
    if "channel" in table.keys:
        return table.keys.index("channel")
    if channel is not None:
        raise ValueError("a channel was asked for, but there is no column 'channel'")
    return None


def _title(table: Table, column: int) -> str:
    return table.header[column].strip() or f"column {column + 1}"


class _Measures:
    """Reads a row's ratio, from its own column or from the two counts."""

    def __init__(self, table: Table, columns: Columns) -> None:
        self.ratios = ratios_of(table, columns)
        self._columns = columns
        self._titles = {column: _title(table, column) for column in columns if column is not None}
        pdr_title = "" if columns.pdr is None else table.header[columns.pdr]
        self._may_be_a_count = cells.key(pdr_title) in _OUTCOME_OR_COUNT and not cells.says_percent(pdr_title)

    def ratio_and_weight(self, row: list[str]) -> tuple[float, float]:
        if self._columns.pdr is None:
            return self._from_counts(row)
        cell = cells.at(row, self._columns.pdr)
        if self._columns.sent is not None:
            return self.ratios.read(cell), self._count(row, self._columns.sent)
        if self._may_be_a_count and (cells.number(cell) or 0) > 1 and not cells.says_percent(cell):
            raise ValueError(f"it counts only the packets that arrived, {NO_RATIO} (--columns SRC,DST,SENT,RECEIVED)")
        return self.ratios.read(cell), 1

    def in_words(self) -> str:
        quoted: dict[int | None, str] = {column: cells.quoted(title) for column, title in self._titles.items()}
        if self._columns.pdr is None:
            return f"{quoted[self._columns.received]} over {quoted[self._columns.sent]}, pooled"
        if self._columns.sent is None:
            return f"the mean of {quoted[self._columns.pdr]}"
        return f"the mean of {quoted[self._columns.pdr]}, weighted by the packets sent"

    def _from_counts(self, row: list[str]) -> tuple[float, float]:
        assert self._columns.sent is not None and self._columns.received is not None
        sent = self._count(row, self._columns.sent)
        received = self._count(row, self._columns.received)
        if received > SLIGHT_EXCESS * sent:
            raise ValueError(f"{received:g} packets were received, but only {sent:g} sent")
        return self.ratios.clipped(received / (sent or 1)), sent

    def _count(self, row: list[str], column: int) -> float:
        return count(self._titles[column], cells.at(row, column))


def ratios_of(table: Table, columns: Columns) -> Ratios:
    title = "" if columns.pdr is None else table.header[columns.pdr].strip()
    return Ratios(title or "pdr", titles.says_percent(title))


def notes_on_commented_rows(table: Table) -> list[str]:
    """Once the rows have been read. Such a row may also start with a spreadsheet's error, such as #DIV/0!."""
    if not table.commented_out:
        return []
    first, _ = table.commented_out[0]
    return [f"{len(table.commented_out):,} row(s) behind # were left out, from row {first}."]


def link_rows(table: Table, columns: Columns, names: frozenset[str], skip_unnamed: bool = False) -> Iterator[LinkRow]:
    """The rows that name a sender and a receiver. Any other is refused, unless it is a remark or `skip_unnamed`."""
    measure = columns.received if columns.pdr is None else columns.pdr
    assert measure is not None
    # `A,B,0,85` could be a split decimal, or a 0 and a further column. Only the other rows can vouch for that column.
    may_be_split = table.delimiter == "," and table.has_titles and columns.sent is None
    may_be_split = may_be_split and "success" not in table.keys[measure]
    first_doubtful_row = None
    other_widths = set()

    for number, row in table.rows(names):
        sender = _node(cells.at(row, columns.src))
        receiver = _node(cells.at(row, columns.dst))
        value = cells.at(row, measure)
        if not (sender and receiver):
            is_remark = not receiver and not value.strip()
            if is_remark or skip_unnamed:
                continue
            raise ValueError(f"row {number} has no {'dst' if sender else 'src'}; put # before a row that is no link")
        if may_be_split and value == "0" and cells.at(row, measure + 1).rstrip("% ").isdigit():
            first_doubtful_row = first_doubtful_row or number
        elif value:
            other_widths.add(len(row))
        yield LinkRow(number, sender, receiver, row)

    if first_doubtful_row and not (table.keys[measure + 1] and other_widths == {len(table.header)}):
        raise ValueError(f"row {first_doubtful_row} seems to have a decimal comma in pdr, which needs quotes here")


@lru_cache(2**14)  # above the limit on nodes
def _node(cell: str) -> str:
    cells.require_computed(cell)
    name = cells.name(cell)
    if _SCIENTIFIC.fullmatch(name) and float(name).is_integer():
        return f"{float(name):.0f}"
    return name
