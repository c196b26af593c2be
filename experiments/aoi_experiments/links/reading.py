"""Link probabilities from a plain table or a k7 trace."""

import os
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from aoi_experiments import textfile
from aoi_experiments.links.table import REQUIRED, Table, delivery_ratio, find_table, node_name

MAX_BYTES, MAX_NODES = 128 * 2**20, 10_000
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp850", "mac-roman")
_JSON_LINE = re.compile(r'\{\s*["}]')  # a spreadsheet may have put it in quotes

Link = tuple[str, str]


@dataclass(frozen=True)
class Links:
    """`chance[sender, receiver]` for each measured link, and what the reader had to assume."""

    chance: dict[Link, float]
    notes: tuple[str, ...] = ()

    @property
    def nodes(self) -> list[str]:
        return list(dict.fromkeys(node for link in self.chance for node in link))


def read_links(
    path: str | os.PathLike[str], *, channel: int | None = None, encoding: str | None = None, names: Sequence[str] = ()
) -> Links:
    """Reads a table with the columns src, dst and pdr, or a k7 trace; either may be gzipped.

    `names` are nodes known to be in the file. They identify a legacy code page, where `encoding` does not name it.
    """
    data = textfile.read_bytes(Path(path), MAX_BYTES)
    try:
        text, notes = _decode(data, encoding, names)
        table = find_table(textfile.unix_lines(text))
        has_json = any(_JSON_LINE.search(line) for line in table.preamble)
        is_trace = has_json and "channel" in table.columns
        if not has_json and {"datetime", "channel", "mean_rssi", "tx_count"} <= set(table.columns):
            notes.append("The file has a k7 trace's columns but not its JSON line, so it was read as a plain table.")
        links = Links(_chances(table, is_trace, channel))
        if len(links.nodes) > MAX_NODES:
            raise ValueError(f"it has {len(links.nodes):,} nodes, and the limit is {MAX_NODES:,}")
        return Links(links.chance, (*notes, *_look_alikes(links.nodes)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _look_alikes(nodes: list[str]) -> list[str]:
    spellings = defaultdict(list)
    for node in nodes:
        spellings["".join(unicodedata.normalize("NFKC", node).casefold().split()).rstrip(".")].append(node)
    alike = [" and ".join(map(repr, group)) for group in spellings.values() if len(group) > 1]
    return [f"These names look alike, and were taken as different nodes: {'; '.join(alike[:5])}."] if alike else []


def _decode(data: bytes, encoding: str | None, names: Sequence[str]) -> tuple[str, list[str]]:
    if encoding:
        try:
            return data.decode(encoding).lstrip("\ufeff"), []
        except (LookupError, UnicodeDecodeError) as error:
            raise ValueError(f"cannot read it as {encoding}: {error}") from error
    if (text := textfile.unicode_text(data)) is not None:
        return text, []
    sample = data[: 2**20].decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f]", sample)) > 4 * sample.count("\ufffd") > 0:  # a code page would split the names
        row = sample.count("\n", 0, sample.index("\ufffd")) + 1
        raise ValueError(f"it is UTF-8 but for a stray byte in row {row}; remove that, or give --encoding")
    fitting = (page for page in _CODE_PAGES if all(node_name(name) in data.decode(page, "replace") for name in names))
    page = next(fitting, _CODE_PAGES[0])
    try:
        return data.decode(page), [
            f"The file is not Unicode and was read as {page}; if names look wrong, give --encoding."
        ]
    except UnicodeDecodeError as error:  # replacing the bytes could merge two names into one
        row = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"row {row} is neither Unicode nor {page}; name the file's encoding with --encoding"
        ) from error


def _chances(table: Table, is_trace: bool, channel: int | None) -> dict[Link, float]:
    src, dst, pdr = map(table.columns.index, REQUIRED)
    on = table.columns.index("channel") if "channel" in table.columns else None
    if channel is not None and on is None:
        raise ValueError("a channel was asked for, but there is no column 'channel'")
    name, ratio = lru_cache(2**14)(node_name), lru_cache(2**14)(delivery_ratio)  # cells repeat, so this saves most work
    channel_of = lru_cache(2**10)(lambda cell: re.sub(r"^0+(?=\d)|[.,]0+$", "", cell.strip()))
    summed: defaultdict[Link, float] = defaultdict(float)
    rows: Counter[tuple[str, str, str]] = Counter()
    channels, largest, largest_row = set(), 0.0, 0
    for number, row in table.rows:
        sender, receiver = name(row[src]), name(row[dst])
        if not (sender and receiver):
            if is_trace or not (receiver or row[pdr].strip()):  # a trace's summary row, or a remark below a table
                continue
            raise ValueError(f"row {number} has no {'dst' if sender else 'src'}")
        try:
            value = ratio(row[pdr], table.in_percent)
        except ValueError as error:
            raise ValueError(f"row {number}: {error}") from error
        if value > largest:
            largest, largest_row = value, number
        channels.add(used := "" if on is None else channel_of(row[on]))
        if channel is None or used == str(channel):
            summed[sender, receiver] += value
            rows[sender, receiver, used if is_trace else ""] += 1
    if not summed:
        choice = f" on channel {channel}; its channels are {sorted(channels)[:32]}" if channels else ""
        raise ValueError(f"it has no links{choice}")
    if table.in_percent and 0 < largest <= 0.01:
        raise ValueError(f"row {largest_row}: the header says percent, but no pdr is above 1; remove its % or write 85")
    if not is_trace:
        return {link: total / rows[*link, ""] for link, total in summed.items()}
    rounds = _rounds(rows)
    return {link: total / rounds[link[0]] for link, total in summed.items()}


def _rounds(rows: Counter[tuple[str, str, str]]) -> Counter[str]:
    """A trace omits the rounds in which nothing was heard. On each channel, a sender's best receiver counts them."""
    most: Counter[tuple[str, str]] = Counter()
    for (sender, _, channel), count in rows.items():
        most[sender, channel] = max(most[sender, channel], count)
    rounds: Counter[str] = Counter()
    for (sender, _), count in most.items():
        rounds[sender] += count
    return rounds
