"""The network file: a table with a row for each source. docs/links.md gives the format."""

import difflib
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path

from aoi_experiments import csvfile
from aoi_experiments.tables import Sheet, Table, blame, cells, find_table, read_sheets, the_one_table
from aoi_gym import Network, RelaySystem
from aoi_gym.support import checks

FORMAT_VERSION = 1
"""A file without a column `format_version` has format 1. Any later format must have that column."""

MAX_BYTES = 16 * 2**20
_CHANCES = ("p", "p_sd", "p_sr", "p_rd")
_OPTIONAL = ("name", "weight", "transmit_cost", "format_version")
_COLUMNS = {cells.key(column): column for column in _CHANCES + _OPTIONAL} | {"p1": "p_sd", "p2": "p_sr", "p3": "p_rd"}
_REMARKS = ("relay", "note", "notes", "comment", "comments")
_MEANT = {"w": "weight", "wt": "weight", "priority": "weight", "importance": "weight", "cost": "transmit_cost"}


def read_network(
    path: str | os.PathLike[str], *, encoding: str | None = None, notify: Callable[[str], object] = warnings.warn
) -> Network:
    """Reads a table with the columns name, p, p_sd, p_sr, p_rd and weight, of which name and weight are optional.

    `notify` is told what had to be assumed or left out: a legacy code page, or a column of unknown meaning.
    """
    file = checks.path(path)
    sheets = read_sheets(file, MAX_BYTES, encoding)
    with blame(file):
        table = the_one_table(sheets, _find, "keep one, or save it as CSV")
        rows = _rows(table)
        ignored = _ignored_columns(table)
        network = _network(
            rows, {_COLUMNS.get(cells.key(title)) for title in table.header if cells.says_percent(title)}
        )
    if table.sheet.notes:
        notify(f"{file} is not Unicode and was read as cp1252; if names look wrong, save it as UTF-8.")
    if ignored:
        notify(f"{file}: these columns mean nothing in a network file, and were left out: {ignored}.")
    return network


def write_network(
    path: str | os.PathLike[str], network: Network, *, relays: Sequence[str] | None = None, overwrite: bool = False
) -> None:
    """Writes a CSV file that `read_network` reads back as the same network. `relays` adds a column of their names."""
    file = check_target(path, overwrite)
    if len(set(network.names)) < len(network) or any(not name or name != cells.name(name) for name in network.names):
        raise ValueError("a network file needs names that differ, are not empty, and have no space at either end")
    has_costs = any(source.transmit_cost for source in network.sources)
    rows = []
    for index, (name, source, weight) in enumerate(zip(network.names, network.sources, network.weights, strict=True)):
        numbers = asdict(source) | {"weight": weight}
        columns = (*_CHANCES, "weight", *(["transmit_cost"] if has_costs else []))
        row = {"name": name} | {column: repr(numbers[column]).removesuffix(".0") for column in columns}
        rows.append(row if relays is None else row | {"relay": relays[index]})
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        csvfile.write_csv(file, rows)
    except OSError as error:
        raise ValueError(f"cannot write {file}: {error.strerror}") from error


def check_target(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """The path, if a network file may be written there."""
    file = checks.path(path)
    if file.exists() and not file.is_file():
        raise ValueError(f"{file} is a folder or a device; name a file, such as site.csv")
    if file.suffix.lower() in (".xlsx", ".xls", ".gz"):
        raise ValueError(f"a network is saved as plain CSV, so {file} would not open; end its name in .csv")
    if file.exists() and not overwrite:
        raise ValueError(f"{file} already exists; choose another name, or give --overwrite")
    return file


def _find(sheet: Sheet) -> Table:
    def is_header(titles: list[str]) -> bool:
        return len({_COLUMNS.get(cells.key(title)) for title in titles} & {*_CHANCES, "format_version"}) >= 2

    if table := find_table(sheet, is_header):
        return table
    first = sheet.text.lstrip()[:80].partition("\n")[0]
    raise ValueError(
        f"no header with the columns p, p_sd, p_sr and p_rd; it starts with {first!r}. "
        "From measured links, `aoi-gym links --all-sources --save` makes a network file"
    )


def _rows(table: Table) -> dict[int, dict[str, str]]:
    """The cells of each row by column, without the optional columns that are empty throughout."""
    columns = [_COLUMNS.get(key) for key in table.keys]
    rows = {}
    for number, row in table.rows():
        if any(cell.strip() and not title.strip() for cell, title in zip(row[1:], table.header[1:], strict=False)):
            raise ValueError(f"row {number} has a cell in a column without a title; a decimal comma needs quotes here")
        padded = row + [""] * (len(columns) - len(row))
        rows[number] = {column: cell for column, cell in zip(columns, padded, strict=True) if column}
        if (version := cells.number(rows[number].get("format_version", "")) or FORMAT_VERSION) != FORMAT_VERSION:
            raise ValueError(f"it has format {version:g}, and we read format {FORMAT_VERSION}; upgrade aoi-gym")
    if twice := [column for column in columns if column and columns.count(column) > 1]:
        raise ValueError(f"row {table.above}: the header has more than one column {twice[0]!r}")
    if missing := [column for column in _CHANCES if column not in columns]:
        raise ValueError(f"row {table.above}: the header lacks {', '.join(missing)}; it has {table.header[:20]}")
    if table.commented_out:
        number, (first, *_) = table.commented_out[0]
        repair = (
            f"correct {first!r}" if columns[0] not in ("name", None) else f"put {first!r} in quotes if it is a name"
        )
        raise ValueError(f"row {number}: {repair}, or put a space after the # of a comment")
    if not rows:
        raise ValueError("it has no sources")
    unused = [column for column in _OPTIONAL if not any(row.get(column, "").strip() for row in rows.values())]
    return {number: {key: cell for key, cell in row.items() if key not in unused} for number, row in rows.items()}


def _ignored_columns(table: Table) -> str:
    """Refuses one that seems meant as an optional column, whose default would silently take its place."""
    absent = {cells.key(column): column for column in _OPTIONAL if cells.key(column) not in table.keys}
    unknown = [title.strip() for title in table.header if cells.key(title) not in (*_COLUMNS, *_REMARKS, "")]
    for title in unknown:
        key = cells.key(title)
        near = difflib.get_close_matches(key, absent, 1, 0.7) + [known for known in absent if known in key]
        if (meant := absent[near[0]] if near else _MEANT.get(key)) in absent.values() and meant != "name":
            raise ValueError(f"row {table.above}: unknown column {title!r}; call it {meant!r}, or 'note' to ignore it")
    return ", ".join(map(repr, unknown))


def _network(rows: dict[int, dict[str, str]], in_percent: set[str | None]) -> Network:
    sources, weights, first_row = [], [], dict[str, int]()
    mark = "," if any("," in row[column] for row in rows.values() for column in _CHANCES) else "."
    for index, (number, row) in enumerate(rows.items()):
        name = csvfile.unescape(cells.name(row.get("name", str(index))))
        with blame(f"row {number}" + (f", source {cells.shown(name)}" if row.get("name") and name else "")):
            if not name:
                raise ValueError("the name is empty")
            if first_row.setdefault(name, number) != number:
                raise ValueError(f"row {first_row[name]} has that name already")
            p, p_sd, p_sr, p_rd = [_chance(column, row[column], column in in_percent) for column in _CHANCES]
            sources.append(RelaySystem(p, p_sd, p_sr, p_rd, _amount("transmit_cost", row, 0, mark)))
            weights.append(checks.number("weight", _amount("weight", row, 1, mark), 0, above=True))
            if not sources[-1].can_deliver:
                raise ValueError("no route leads to the destination; it needs p_sd, or both p_sr and p_rd, above 0")
    for column in filter(in_percent.__contains__, _CHANCES):
        bare = [cells.number(row[column]) or 0 for row in rows.values() if not cells.says_percent(row[column])]
        if 0 < max(bare, default=0) <= 1:
            raise ValueError(f"the header says percent, but no {column} is above 1; remove its %, or write 0.5%")
    if len({cells.says_percent(row.get("weight", "")) for row in rows.values()}) > 1:
        raise ValueError("some weights have a % and others do not; write them all in one way")
    return Network(sources, weights, list(first_row))


def _chance(column: str, cell: str, in_percent: bool) -> float:
    if (value := cells.number(cell)) is None:
        raise ValueError(f"{column} is {cells.shown(cell)}; write a number such as 0.85 or 85%, or # before a remark")
    if in_percent or cells.says_percent(cell):
        return value / 100
    if 2 <= value <= 100:
        raise ValueError(f"{column} is {value:g}, which is above 1; for percent, write {value:g}% or {value / 100:g}")
    return value


def _amount(column: str, row: dict[str, str], default: float, decimal_mark: str) -> float:
    if (cell := row.get(column)) is None:
        return default
    if (value := cells.number(cell)) is None:
        raise ValueError(f"{column} is {cells.shown(cell)}; write a number such as {default}")
    if cells.thousands_mark(cell) not in (None, decimal_mark):
        raise ValueError(f"{column} is {cells.shown(cell)}, which is ambiguous; write it without a thousands mark")
    return value / 100 if cells.says_percent(cell) else value
