"""Which columns of a list of links mean what: by their titles, by `--columns`, or by their values."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from aoi_experiments.links.ratios import NO_RATIO, SLIGHT_EXCESS
from aoi_experiments.tables import DELIMITERS, Line, Sheet, Table, cells, find_table

FLAG = "name the columns with --columns SRC,DST,PDR, by title or by number"
_NODE, _PACKETS = (
    "(node|mote|device)?(id|name|addr|address|mac)?",
    "(num|nb|n|no|number|total)?(of)?(packets?|pkts?|frames|messages)?",
)
_TITLES = {
    "src": f"(node)?(src|from|sender|source|tx|transmitter){_NODE}",
    "dst": f"(node)?(dst|to|receiver|destination|dest|rx|target){_NODE}",
    "pdr": "(mean|avg|average|link)?(pdr|prr|psr|(packet)?(delivery|reception|success)(ratio|rate|probability))"
    "(mean|avg|(in)?percent|pct|fraction|01)?",
    "sent": f"{_PACKETS}(sent|transmitted|attempts|tx)(packets|pkts|count|total)?",
    "received": f"{_PACKETS}(received|recv|rcvd|delivered|successes|acked|rx)(packets|pkts|count|total)?",
    "success": "(is|rx|packet)?(success|successful|ok|ack|acked|received|delivered)",
}
_SIGNAL = re.compile("rssi|rss$|snr|sinr|lqi|dbm|signal|gain|pathloss")
_NOT_A_RATIO = re.compile(rf"{_SIGNAL.pattern}|loss|lost|error|^per$|etx|cost|dist|delay")


class Columns(NamedTuple):
    """A link's ratio is in `pdr`, or is `received` over `sent`. With both, `sent` weighs repeated rows."""

    src: int
    dst: int
    pdr: int | None = None
    sent: int | None = None
    received: int | None = None


def titled(sheet: Sheet) -> tuple[Table, Columns] | None:
    """The list under a header that names a sender and a receiver."""

    def has(*meanings: str) -> Table | None:
        return find_table(sheet, lambda titles: all(_matching(meaning, titles) for meaning in meanings))

    table = has("src", "dst", "pdr") or has("src", "dst")  # a title too may name the two
    return (table, _by_title(table)) if table else None


def named(sheet: Sheet, names: Sequence[str]) -> tuple[Table, Columns]:
    """By the titles, or else the numbers from 1, of the sender, the receiver, and the ratio or the two counts."""
    keys = [cells.key(name) for name in names]
    if len(keys) not in (3, 4) or len(set(keys)) < len(keys) or not all(keys):
        raise ValueError(f"--columns takes SRC,DST,PDR or SRC,DST,SENT,RECEIVED, got {','.join(names)!r}")
    if all(key.isdecimal() for key in keys) and (rows := _first_rows(sheet)):
        delimiter, above, (first, *_) = rows
        header = above.cells if above else [""] * len(first.cells)
        table, places = Table(sheet, delimiter, header, first.number - 1), [int(key) - 1 for key in keys]
        if not all(0 <= place < len(header) for place in places):
            raise ValueError(f"--columns counts from 1, and the table has {len(header)} columns")
    elif found := find_table(sheet, lambda titles: set(keys) <= set(map(cells.key, titles))):
        table, places = (
            found,
            [_only(name, [i for i, k in enumerate(found.keys) if k == cells.key(name)], found) for name in names],
        )
    else:
        raise ValueError(f"no header has the columns {', '.join(map(repr, names))}; {_beginning(sheet)}")
    return table, Columns(*places) if len(places) == 3 else Columns(places[0], places[1], None, *places[2:])


def untitled(sheet: Sheet) -> tuple[Table, Columns]:
    """A list with no header, if its values leave one choice."""
    if not (found := _first_rows(sheet)):
        raise ValueError(f"no header with the columns src, dst and pdr, and no rows of links; {_beginning(sheet)}")
    delimiter, above, rows = found
    comments = [line for line in sheet.opening(delimiter) if line.is_comment and len(line.cells) == len(rows[0].cells)]
    if above := above or next((line for line in comments if _NOT_A_RATIO.search(cells.key(line.cells[-1]))), None):
        raise _no_ratio(above.cells, has_nodes=False)
    table = Table(sheet, delimiter, [""] * len(rows[0].cells), rows[0].number - 1)
    if any(ends_named(line, prepositions=False)[:2] == ["dst", "src"] for line in table.preamble[-1:]):
        raise ValueError(f"row {table.above} names the receiver before the sender, but is no header; {FLAG}")
    values: list[set[str]] = [set() for _ in table.header]
    for _, row in table.rows():
        for seen, cell in zip(values, row, strict=False):
            seen.add(cell.strip())
    numbers = [
        [n / 100 ** cells.says_percent(c) for c in seen if (n := cells.number(c)) is not None] for seen in values
    ]
    nodes = [i for i, own in enumerate(numbers) if all(n >= 0 and not n % 1 for n in own)]
    ratios = [i for i, own in enumerate(numbers) if i not in nodes and 0 <= min(own) <= max(own) <= SLIGHT_EXCESS]
    if len(values) == 3 and nodes[:2] == [0, 1] and max(numbers[2], default=0) >= 0:
        return table, Columns(0, 1, 2)
    if len(ratios) == 1 and len(before := [i for i in nodes if i < ratios[0]]) == 2:
        return table, Columns(before[0], before[1], ratios[0])
    if not ratios and any(own and max(own) < 0 for own in numbers):
        raise ValueError(f"it has no header, and seems to hold only signal strengths, {NO_RATIO}. Otherwise, {FLAG}")
    choices = (
        f"the ratio could be in column {' or '.join(str(i + 1) for i in ratios)}"
        if ratios
        else "no column is clearly a ratio"
    )
    raise ValueError(f"it has no header: the nodes could be in columns {[i + 1 for i in nodes]}, and {choices}; {FLAG}")


def ends_named(text: str, prepositions: bool = True) -> list[str]:
    """Which of "src" and "dst" the words of a label stand for, in their order."""
    words = [word for word in re.split(r"[\W_]+", text.casefold()) if prepositions or word not in ("from", "to")]
    return [end for word in words for end in ("src", "dst") if _matching(end, [word, word.removesuffix("s")])]


def _by_title(table: Table) -> Columns:
    taken: list[int] = []

    def find(meaning: str) -> int | None:
        places = [i for i in _matching(meaning, table.header) if i not in taken]
        # Beside another name for the node, `tx` and `rx` are counts.
        usual = (
            [i for i in places if table.header[i].strip().casefold() == meaning]
            or [i for i in places if table.keys[i] == meaning]
            or [i for i in places if table.keys[i] not in ("tx", "rx")]
        )
        if not places:
            return None
        taken.append(_only(meaning, usual or places, table))
        return taken[-1]

    src, dst, pdr = find("src"), find("dst"), find("pdr")
    assert src is not None and dst is not None
    sent, received = (
        [i for i in _matching(meaning, table.header) if i not in taken] for meaning in ("sent", "received")
    )
    if (
        sent
        and received
        and (pdr is None or (len(sent) == len(received) == 1 and _holds_counts(table, *sent, *received)))
    ):
        return Columns(src, dst, pdr, find("sent"), find("received"))
    if pdr is None and (pdr := find("success")) is None:
        raise _no_ratio(table.header, has_nodes=True)
    return Columns(src, dst, pdr)


def _holds_counts(table: Table, sent: int, received: int) -> bool:
    """Beside a ratio, such columns could hold anything: times, powers, or blanks."""
    pairs = (
        [cell.strip() for cell in (*row[sent : sent + 1], *row[received : received + 1])] for _, row in table.rows()
    )
    return all(
        len(pair) == 2 and all(map(str.isdecimal, pair)) and int(pair[1][:18]) <= SLIGHT_EXCESS * int(pair[0][:18])
        for pair in pairs
    )


def _matching(meaning: str, titles: Sequence[str]) -> list[int]:
    return [i for i, title in enumerate(titles) if re.fullmatch(_TITLES[meaning], cells.key(title))]


def _only(meaning: str, places: list[int], table: Table) -> int:
    if len(places) > 1:
        titles = " and ".join(repr(table.header[i].strip()) for i in places)
        raise ValueError(f"row {table.above}: the header has more than one column {meaning!r}: {titles}; {FLAG}")
    return places[0]


def _no_ratio(titles: Sequence[str], has_nodes: bool) -> ValueError:
    shown, keys = repr(",".join(title.strip() for title in titles)[:120]), list(map(cells.key, titles))
    if any(map(_SIGNAL.search, keys)) and (has_nodes or not _matching("pdr", titles)):
        return ValueError(f"under {shown} it holds only signal strengths, {NO_RATIO}. If a column is one, {FLAG}")
    if has_nodes and not any(map(_NOT_A_RATIO.search, keys)):
        return ValueError(
            f"under {shown} it seems to hold only packets that arrived, {NO_RATIO}. If a column is one, {FLAG}"
        )
    return ValueError(f"no header with a sender, a receiver and a delivery ratio, but {shown}; {FLAG}")


def _first_rows(sheet: Sheet) -> tuple[str, Line | None, list[Line]] | None:
    """The separator, the header if there is one, and the first rows of data."""
    for delimiter in DELIMITERS:
        lines = [line for line in sheet.opening(delimiter) if not line.is_comment]
        data = [line for line in lines if len(line.cells) >= 3 and any(cells.number(c) is not None for c in line.cells)]
        if 2 * len(data) >= len(lines) > 0:
            widths = [len(line.cells) for line in data]
            # A title may have a number too. Any other line that is unlike the rest is a row, to be refused as one.
            while len(data) > 2 and widths[0] != widths[1] == widths[2] and cells.number(data[0].cells[0]) is None:
                data, widths = data[1:], widths[1:]
            earlier = lines[: lines.index(data[0])]
            if any(_is_a_row(delimiter.join(line.cells), data) for line in earlier):
                return delimiter, None, [data[0]._replace(number=earlier[0].number), *data]
            return delimiter, earlier[-1] if earlier and len(earlier[-1].filled) >= 3 else None, data
    return None


def _is_a_row(text: str, data: list[Line]) -> bool:
    """With whatever separator: it ends in a ratio, or has a node of the other rows and ends in any number."""
    parts, known = re.split(r"[,;\t| ]+", text.strip()), {cell.strip() for line in data for cell in line.cells}
    if re.search(r"[,;\t|].*[,;\t| ][01]?[.,]\d+$", text):
        return True
    return len(parts) == len(data[0].cells) and cells.is_value(parts[-1]) and bool(known & set(parts[:2]))


def _beginning(sheet: Sheet) -> str:
    first = sheet.text.lstrip()[:80].partition("\n")[0]
    return f"it starts with {first!r}"
