"""A list with a row for each link, measurement or packet."""

import re
from collections.abc import Iterator
from functools import lru_cache

from aoi_experiments.links.columns import Columns
from aoi_experiments.links.ratios import NO_RATIO, SLIGHT_EXCESS, Ratios, count
from aoi_experiments.links.tally import Links, Tally, channel_name
from aoi_experiments.tables import Table, cells

_SCIENTIFIC = re.compile(r"\d\.\d{6,}e\+0\d")


def read_list(table: Table, columns: Columns, channel: int | None, names: frozenset[str]) -> Links:
    titles = [title.strip() or f"column {number}" for number, title in enumerate(table.header, 1)]
    if table.keys.count("channel") > 1:
        raise ValueError(f"row {table.above}: the header has more than one column 'channel'")
    on = table.keys.index("channel") if "channel" in table.keys else None
    if channel is not None and on is None:
        raise ValueError("a channel was asked for, but there is no column 'channel'")
    ratios, tally, blanks = ratios_of(table, columns), Tally(), 0
    for number, sender, receiver, row in link_rows(table, columns, names):
        if columns.pdr is not None and not (any(table.header) or row[columns.pdr].strip()):
            blanks += 1  # how a simulator writes a link that it did not measure
            continue
        try:
            tally.add(
                sender, receiver, "" if on is None else channel_name(row[on]), *_ratio(row, columns, titles, ratios)
            )
        except ValueError as error:
            raise ValueError(f"row {number}: {error}") from error
    notes = ratios.notes() + [f"{blanks:,} row(s) without a ratio were left out."] * bool(blanks)
    if table.commented_out:
        notes.append(
            f"{len(table.commented_out):,} row(s) behind # were left out, from row {table.commented_out[0][0]}."
        )
    if columns.pdr is None:
        value = f"{titles[columns.received or 0]!r} over {titles[columns.sent or 0]!r}, pooled"
    else:
        value = f"the mean of {titles[columns.pdr]!r}" + (
            "" if columns.sent is None else ", weighted by the packets sent"
        )
    read_as = f"a list of links from {titles[columns.src]!r} to {titles[columns.dst]!r}, with {value}"
    return Links(tally.means(channel), tuple(notes), read_as)


def ratios_of(table: Table, columns: Columns) -> Ratios:
    title = "" if columns.pdr is None else table.header[columns.pdr].strip()
    return Ratios(title or "pdr", cells.says_percent(title) or bool(re.search("(percent|pct)$", cells.key(title))))


def link_rows(
    table: Table, columns: Columns, names: frozenset[str], skip_unnamed: bool = False
) -> Iterator[tuple[int, str, str, list[str]]]:
    """Each row's number, sender, receiver and cells, padded to the header's width."""
    width, pdr = len(table.header), columns.received or 0 if columns.pdr is None else columns.pdr
    # `A,B,0,85` could be a split decimal, or a 0 and a further column. Only the other rows can vouch for that column.
    may_split = table.delimiter == "," and columns.pdr is not None and any(table.header)
    may_split &= "success" not in table.keys[pdr] and columns.sent is None
    suspect, filled_widths = 0, set()
    for number, cut in table.rows(names):
        row = cut + [""] * (width - len(cut))
        sender, receiver = _name(row[columns.src]), _name(row[columns.dst])
        if not (sender and receiver):
            if skip_unnamed or not (receiver or row[pdr].strip()):  # a trace's summary row, or a remark below a table
                continue
            raise ValueError(f"row {number} has no {'dst' if sender else 'src'}")
        if may_split and row[pdr] == "0" and len(cut) > pdr + 1 and row[pdr + 1].rstrip("% ").isdigit():
            suspect = suspect or number
        elif row[pdr]:
            filled_widths.add(len(cut))
        yield number, sender, receiver, row
    if suspect and (not table.keys[pdr + 1] or min(filled_widths, default=0) < width):
        raise ValueError(f"row {suspect} seems to have a decimal comma in pdr, which needs quotes here")


@lru_cache(2**14)
def _name(cell: str) -> str:
    """MATLAB and NumPy write node 1 as 1.0000000e+00."""
    name = cells.name(cell)
    return f"{float(name):.0f}" if _SCIENTIFIC.fullmatch(name) and float(name).is_integer() else name


def _ratio(row: list[str], columns: Columns, titles: list[str], ratios: Ratios) -> tuple[float, float]:
    """A row's ratio, and its weight."""
    if columns.sent is None or columns.received is None:
        pdr = columns.pdr or 0
        is_count = cells.key(titles[pdr]) in ("received", "delivered", "acked", "success")
        if is_count and (cells.number(row[pdr]) or 0) > 1 and not cells.says_percent(titles[pdr] + row[pdr]):
            raise ValueError(f"it counts only the packets that arrived, {NO_RATIO} (--columns SRC,DST,SENT,RECEIVED)")
        return ratios(row[pdr]), 1
    if columns.pdr is not None:
        return ratios(row[columns.pdr]), count(titles[columns.sent], row[columns.sent])
    sent, received = (count(titles[place], row[place]) for place in (columns.sent, columns.received))
    if received > SLIGHT_EXCESS * sent:
        raise ValueError(f"{received:g} packets were received, but only {sent:g} sent")
    return ratios.clipped(received / (sent or 1)), sent
