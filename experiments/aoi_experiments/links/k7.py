"""A k7 trace: a line of JSON, and then a row for each link in each round of broadcasts.

A trace leaves out the rounds in which nothing was heard, so the mean of a link's rows is too high. A link's chance is
its summed pdr over the rounds that its sender made. Neighbour reports have the same columns, but hold no rounds.
"""

import re
from collections import defaultdict
from functools import lru_cache

from aoi_experiments.links.columns import Columns
from aoi_experiments.links.lists import link_rows, ratios_of
from aoi_experiments.links.ratios import count
from aoi_experiments.links.tally import Link, Links, Tally, channel_name, no_links
from aoi_experiments.tables import Table

_JSON_LINE = re.compile(r'\{\s*["}]')  # a spreadsheet may have put it in quotes, so its fields are searched for too
_MOST_CHANNELS = 1000
_CHANNEL = {"channel", "channels"}


def json_line(table: Table) -> str:
    return next((line for line in table.preamble[:-1] if _JSON_LINE.search(line)), "")


def is_trace(table: Table, by_columns: bool) -> bool:
    """By its JSON line, or else, if allowed, by having every column of one."""
    keys = set(table.keys)
    return "pdr" in keys and bool(keys & _CHANNEL) and (bool(json_line(table)) or (by_columns and _marks(table) == 3))


def resembles_trace(table: Table) -> bool:
    return "pdr" in table.keys and bool(_CHANNEL & set(table.keys)) and _marks(table) >= 2


def _marks(table: Table) -> int:
    return sum(bool(titles & set(table.keys)) for titles in ({"datetime"}, {"meanrssi"}, {"txcount", "transactionid"}))


def read_trace(table: Table, columns: Columns, channel: int | None, names: frozenset[str]) -> Links:
    stated, place = json_line(table), {key: index for index, key in enumerate(table.keys)}
    on, when = place.get("channel", place.get("channels", 0)), place.get("transactionid", place.get("datetime"))
    ratios, rows = ratios_of(table, columns), []
    for number, sender, receiver, row in link_rows(table, columns, names, skip_unnamed=True):
        try:
            channels, cell = _channels(row[on]), row[place["pdr"]]
            ratio = ratios(cell) if channels or cell.strip() else 0.0
            rows.append((number, sender, receiver, channels, ratio, "" if when is None else row[when], row))
        except ValueError as error:
            raise ValueError(f"row {number}: {error}") from error
    has_channels, tally = any(row[3] for row in rows), Tally()
    lost = "" if stated else " without its JSON line"
    if re.search(r"type\W+\w*HRNEIGHBORS[\"']", stated) or not (stated or has_channels or "txcount" not in place):
        if "txcount" not in place:
            raise ValueError("it holds neighbour reports, but has no column 'tx_count' to weigh them by")
        for number, sender, receiver, channels, ratio, _, row in rows:
            sent = count(f"row {number}: tx_count", row[place["txcount"]].strip() or "0")
            tally.add(sender, receiver, channels[0] if len(channels) == 1 else "", ratio, sent)
        read_as = f"a k7 trace of neighbour reports{lost}, with pdr weighted by tx_count"
        return Links(tally.means(channel), tuple(ratios.notes()), read_as)

    only_ranges = not stated and "txcount" in place and all(len(row[3]) != 1 for row in rows)
    if only_ranges and len({row[-1][place["txcount"]] for row in rows if row[4]}) > 1:
        raise ValueError(
            "it has lost its JSON line, and could hold neighbour reports or rounds of broadcasts; "
            'put {"type": "HRNEIGHBORS"} or {"type": "rounds"} in a first line'
        )
    detailed = (
        {(row[1], row[2], row[3][0], row[5]) for row in rows if len(row[3]) == 1}
        if any(len(row[3]) > 1 for row in rows)
        else set()
    )
    for _, sender, receiver, channels, ratio, time, _ in rows:
        if len(channels) == 1 or not has_channels:
            tally.add(sender, receiver, channels[0] if channels else "", ratio)
            continue
        tally.add(sender, receiver, "", 0, 0)  # a filler row says only that there is such a pair
        for each in channels if ratio else ():
            if (sender, receiver, each, time) not in detailed:
                tally.add(sender, receiver, each, ratio)
    chances, notes, source = _over_rounds(tally, stated, channel)
    return Links(chances, (*ratios.notes(), *notes), f"a k7 trace{lost}, with pdr summed over {source}")


def _over_rounds(tally: Tally, stated: str, channel: int | None) -> tuple[dict[Link, float], list[str], str]:
    entries = tally.entries()
    heard = {used for (_, _, used), (_, rows) in entries.items() if rows}
    if not (chosen := heard if channel is None else heard & {str(channel)}):
        raise no_links(channel, heard)
    most: defaultdict[str, dict[str, float]] = defaultdict(dict)  # the rows of each sender's best receiver, by channel
    summed: defaultdict[Link, float] = defaultdict(float)
    for (sender, receiver, used), (total, rows) in entries.items():
        most[sender][used] = max(most[sender].get(used, 0), rows)
        if channel is None or used in chosen:
            summed[sender, receiver] += total
    notes, given = [], _stated_number("transaction_count", stated)
    if given and (seen := max(max(own.values()) for own in most.values())) > given:
        notes.append(f"The JSON line states {given} rounds, but a link has {seen:g} rows on one channel.")
    # A sender that nobody heard on a channel sent there as often as on its other channels.
    rounds = {
        sender: sum(max(given, own.get(used, 0)) or max(own.values()) for used in chosen)
        for sender, own in most.items()
    }
    listed = re.search(r"channels\W+?\[([^\]]*)\]", stated)
    if unheard := [used for used in (_channels(listed[1]) if listed else ()) if used not in heard]:
        notes.append(f"The JSON line lists channel(s) {', '.join(unheard)}, which no row has; they were left out.")
    elif len(heard - {""}) and (channels := _stated_number("channel_count", stated)) > len(heard):
        notes.append(
            f"The JSON line states {channels} channels, and the rows have {len(heard)}; the rest were left out."
        )
    source = f"the {given} stated rounds" if given else "each sender's rounds"
    chances = {link: total / (rounds[link[0]] or 1) for link, total in summed.items()}
    return chances, notes, f"{source} on {len(chosen)} channel(s)"


def _stated_number(field: str, stated: str) -> int:
    found = re.search(rf"{field}[\"':\s]+(\d{{1,9}})", stated)
    return int(found[1]) if found else 0


@lru_cache(2**10)
def _channels(cell: str) -> tuple[str, ...]:
    """`11`, `[11;12]`, `11-26`, or a name such as `ch11` or `868.1`."""
    text, found = cell.strip().strip("[](){}\"' "), list[str]()
    if text.lower() in ("", "nan", "none", "null"):
        return ()
    if re.fullmatch(r"[A-Za-z]\w*|\d+\.\d+", text):
        return (channel_name(text),)
    for part in re.split(r"[\s;,|]+", re.sub(r"\s*(-|\.\.|:)\s*", "-", channel_name(text))):
        ends = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", channel_name(part.strip("\"'")))
        if not ends or not 0 <= int(ends[2] or ends[1]) - int(ends[1]) < _MOST_CHANNELS:
            raise ValueError(f"the channel is {cell[:40]!r}; write a number, a list such as [11;12] or a range, 11-26")
        found += map(str, range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return tuple(dict.fromkeys(found))
