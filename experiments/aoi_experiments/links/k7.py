"""A k7 trace: a line of JSON, and then a row for each link in each round of broadcasts.

A trace leaves out the rounds in which nothing was heard, so the mean of a link's rows is too high. A link's chance is
its summed pdr over the rounds that its sender made. Neighbour reports have the same columns, but hold no rounds.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from aoi_experiments.links.columns import Columns
from aoi_experiments.links.lists import link_rows, notes_on_commented_rows, ratios_of
from aoi_experiments.links.ratios import Ratios, count
from aoi_experiments.links.tally import Link, LinkOnChannel, Links, Tally, WeightedSum, channel_name, no_links
from aoi_experiments.tables import Table, cells

# The keys of a trace's titles, beside src, dst and pdr. Older traces have the second of each pair.
_CHANNEL = {"channel", "channels"}
_OTHER_COLUMNS = ({"datetime"}, {"meanrssi"}, {"txcount", "transactionid"})

_START_OF_JSON = re.compile(r'\{\s*["}]')
_WIDEST_RANGE = 1000  # of channels, far more than any radio has
_MOST_CHANNELS_LISTED = 16  # those of IEEE 802.15.4 at 2.4 GHz


class _JsonLine(NamedTuple):
    """A spreadsheet may have cut it up and doubled its quotes, so its fields are searched for, not parsed."""

    text: str
    """Empty if the trace has none."""

    @property
    def says_neighbour_reports(self) -> bool:
        return bool(re.search(r"type\W+\w*HRNEIGHBORS[\"']", self.text))

    def number(self, field: str) -> int:
        """0 if it is not stated."""
        found = re.search(rf"{field}[\"':\s]+(\d{{1,9}})", self.text)
        return int(found[1]) if found else 0

    def channels(self) -> tuple[str, ...]:
        start = re.search(r"channels\W+?\[", self.text)
        if not start:
            return ()
        inside, bracket, _ = self.text[start.end() :].partition("]")
        return _channels(inside) if bracket else ()


class _Row(NamedTuple):
    number: int
    sender: str
    receiver: str
    channels: tuple[str, ...]
    ratio: float
    round: str
    """Its time or its number."""
    tx_count: str


def is_trace(table: Table, trust_columns: bool) -> bool:
    """By its JSON line, or with `trust_columns` also by having every column of a trace."""
    if _missing_columns(table) is None:
        return False
    return bool(_json_line(table).text) or (trust_columns and _missing_columns(table) == 0)


def resembles_trace(table: Table) -> bool:
    return _missing_columns(table) in (0, 1)


def _missing_columns(table: Table) -> int | None:
    """How many of a trace's other columns the table lacks. None if it lacks even the pdr or the channel."""
    if "pdr" not in table.keys or _CHANNEL.isdisjoint(table.keys):
        return None
    return sum(keys.isdisjoint(table.keys) for keys in _OTHER_COLUMNS)


def _json_line(table: Table) -> _JsonLine:
    above_header = table.preamble[:-1]
    return _JsonLine(next(filter(_START_OF_JSON.search, above_header), ""))


def read_trace(table: Table, columns: Columns, channel: int | None, names: frozenset[str]) -> Links:
    stated = _json_line(table)
    ratios = ratios_of(table, columns)
    rows = list(_rows(table, columns, names, ratios))
    notes = ratios.conclude() + notes_on_commented_rows(table)
    without = "" if stated.text else " without its JSON line"

    if _holds_neighbour_reports(rows, stated, has_tx_count="txcount" in table.keys):
        chances = _tally_of_reports(rows).means(channel)
        read_as = f"a k7 trace of neighbour reports{without}, with pdr weighted by tx_count"
        return Links(chances, tuple(notes), read_as)

    sums = _tally_of_rounds(rows).sums()
    heard = {own_channel for (_, _, own_channel), own in sums.items() if own.weight}
    chosen = heard if channel is None else heard & {str(channel)}
    if not chosen:
        raise no_links(channel, heard)
    stated_rounds = stated.number("transaction_count")
    chances = _chances_over_rounds(sums, chosen, stated_rounds, all_channels=channel is None)
    notes += _disagreements(stated, sums, heard)
    rounds = f"the {stated_rounds} stated rounds" if stated_rounds else "each sender's rounds"
    read_as = f"a k7 trace{without}, with pdr summed over {rounds} on {len(chosen)} channel(s)"
    return Links(chances, tuple(notes), read_as)


def _rows(table: Table, columns: Columns, names: frozenset[str], ratios: Ratios) -> Iterator[_Row]:
    """Without the rows that sum up a sender or a receiver, and so name only one."""
    column_of = {key: column for column, key in enumerate(table.keys)}
    absent = len(table.header)  # no row has a cell there
    channel_column = column_of["channel"] if "channel" in column_of else column_of["channels"]
    round_column = column_of.get("transactionid", column_of.get("datetime", absent))
    count_column = column_of.get("txcount", absent)

    for number, sender, receiver, row in link_rows(table, columns, names, skip_unnamed=True):
        pdr = cells.at(row, column_of["pdr"])
        try:
            channels = _channels(cells.at(row, channel_column))
            is_filler = not channels and not pdr.strip()
            ratio = 0.0 if is_filler else ratios.read(pdr)
        except ValueError as error:  # `blame` would slow each row down
            raise ValueError(f"row {number}: {error}") from error
        yield _Row(number, sender, receiver, channels, ratio, cells.at(row, round_column), cells.at(row, count_column))


@lru_cache(2**10)  # a trace has few channels, and many rows
def _channels(cell: str) -> tuple[str, ...]:
    """`11`, `[11;12]`, `11-26`, or a name such as `ch11` or `868.1`."""
    cells.require_computed(cell)
    text = " ".join(cell.strip().strip("[](){}\"' ").split())
    if text.lower() in ("", "nan", "none", "null"):
        return ()
    if re.fullmatch(r"[A-Za-z]\w*|\d+\.\d+", text):
        return (channel_name(text),)

    with_dashes = re.sub(r" ?(-|\.\.|:) ?", "-", channel_name(text))
    channels: list[int] = []
    for part in re.split(r"[ ;,|]+", with_dashes):
        ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", channel_name(part.strip("\"'")))
        span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
        if not 0 < len(span) <= _WIDEST_RANGE:
            raise ValueError(
                f"the channel is {cells.shown(cell)}; write a number, a list such as [11;12] or a range, 11-26"
            )
        channels += span
    return tuple(str(channel) for channel in dict.fromkeys(channels))


# Neighbour reports


def _holds_neighbour_reports(rows: list[_Row], stated: _JsonLine, has_tx_count: bool) -> bool:
    """Without its JSON line, a trace shows by its channels what it holds: reports name none, or a whole range."""
    if stated.says_neighbour_reports:
        if not has_tx_count:
            raise ValueError("it holds neighbour reports, but has no column 'tx_count' to weigh them by")
        return True
    if stated.text or not has_tx_count:
        return False
    if not any(row.channels for row in rows):
        return True
    has_only_ranges = all(len(row.channels) != 1 for row in rows)
    if has_only_ranges and len({row.tx_count for row in rows if row.ratio}) > 1:  # each round sends as many packets
        raise ValueError(
            "it has lost its JSON line, and could hold neighbour reports or rounds of broadcasts; "
            'put {"type": "HRNEIGHBORS"} or {"type": "rounds"} in a first line'
        )
    return False


def _tally_of_reports(rows: list[_Row]) -> Tally:
    tally = Tally()
    for row in rows:
        channel = row.channels[0] if len(row.channels) == 1 else ""
        sent = count(f"row {row.number}: tx_count", row.tx_count.strip() or "0")
        tally.add(row.sender, row.receiver, channel, row.ratio, sent)
    return tally


# Rounds of broadcasts


def _tally_of_rounds(rows: list[_Row]) -> Tally:
    """A sum's weight is the number of rounds in which that link was heard on that channel."""
    has_channels = any(row.channels for row in rows)
    # A row for several channels may sum up rows for single ones, which must not count twice.
    on_their_own = set()
    if any(len(row.channels) > 1 for row in rows):
        cells.require_computed(*(row.round for row in rows))
        on_their_own = {
            (row.sender, row.receiver, row.channels[0], row.round) for row in rows if len(row.channels) == 1
        }

    tally = Tally()
    for row in rows:
        if not has_channels:
            tally.add(row.sender, row.receiver, "", row.ratio)
        elif len(row.channels) == 1:
            tally.add(row.sender, row.receiver, row.channels[0], row.ratio)
        else:
            tally.add(row.sender, row.receiver, "", ratio=0, weight=0)  # a filler row says only that the pair exists
            for channel in row.channels:
                if row.ratio and (row.sender, row.receiver, channel, row.round) not in on_their_own:
                    tally.add(row.sender, row.receiver, channel, row.ratio)
    return tally


def _chances_over_rounds(
    sums: dict[LinkOnChannel, WeightedSum], chosen: set[str], stated_rounds: int, all_channels: bool
) -> dict[Link, float]:
    """Each link's summed pdr on the `chosen` channels, over the rounds that its sender made on them."""
    summed_pdr: defaultdict[Link, float] = defaultdict(float)
    rounds_heard: defaultdict[str, dict[str, float]] = defaultdict(dict)  # by a sender's best receiver, on each channel
    for (sender, receiver, channel), own in sums.items():
        rounds_heard[sender][channel] = max(rounds_heard[sender].get(channel, 0), own.weight)
        if all_channels or channel in chosen:
            summed_pdr[sender, receiver] += own.total

    rounds_made = {}
    for sender, by_channel in rounds_heard.items():
        # A sender that nobody heard on a channel sent there as often as on its other channels.
        if_unheard = max(by_channel.values())
        rounds_made[sender] = sum(max(stated_rounds, by_channel.get(channel, 0)) or if_unheard for channel in chosen)
    return {(sender, receiver): pdr / (rounds_made[sender] or 1) for (sender, receiver), pdr in summed_pdr.items()}


def _disagreements(stated: _JsonLine, sums: dict[LinkOnChannel, WeightedSum], heard: set[str]) -> list[str]:
    """Notes on where the JSON line and the rows differ."""
    notes = []
    stated_rounds = stated.number("transaction_count")
    most_rows = max(own.weight for own in sums.values())
    if 0 < stated_rounds < most_rows:
        notes.append(f"The JSON line states {stated_rounds} rounds, but a link has {most_rows:g} rows on one channel.")

    unheard = [channel for channel in stated.channels() if channel not in heard]
    stated_channels = stated.number("channel_count")
    if unheard:
        listed = cells.listed(unheard, _MOST_CHANNELS_LISTED, form=cells.brief)
        notes.append(f"The JSON line lists channel(s) {listed}, which no row has; they were left out.")
    elif heard != {""} and stated_channels > len(heard):
        notes.append(
            f"The JSON line states {stated_channels} channels, and the rows have {len(heard)}; the rest were left out."
        )
    return notes
