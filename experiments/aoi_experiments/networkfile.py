"""The network file: a table with a row for each source. docs/networks.md gives the format.

Format 1 holds relays on one channel. Format 2 adds the columns `channels` and `system`, and one for each parameter of
the catalogue. A file says that it has format 2 in the column `format_version`, and a release that knows only format 1
then refuses it, where it would otherwise leave the new columns out.
"""

import difflib
import functools
import inspect
import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from aoi_experiments import csvfile
from aoi_experiments.systems import RELAY, is_address, named_source, variation_of
from aoi_experiments.tables import Sheet, Table, blame, cells, find_table, read_sheets, the_one_table
from aoi_gym import Network, RelaySystem, catalog
from aoi_gym.model import MAX_CHANNELS, MAX_SOURCES, PARAMETERS, Source, check_network
from aoi_gym.support import checks

FORMAT_VERSIONS = (1, 2)
MAX_BYTES = 16 * 2**20  # over a thousand bytes for each source of the largest network

_CHANCES = ("p", "p_sd", "p_sr", "p_rd")
_OPTIONAL = ("name", "weight", "transmit_cost", "format_version")
CATALOGUE_PARAMETERS = {
    parameter.name: parameter.default
    for entry in catalog.ENTRIES.values()
    for parameter in inspect.signature(entry).parameters.values()
    if parameter.name != "relay"
}
"""Those of all the entries, with their defaults."""
_NEW_IN_FORMAT_2 = ("system", "channels", *CATALOGUE_PARAMETERS)

# These go by a title's `cells.key`: its letters and digits, in lower case.
_PAPERS_NAMES = {"p1": "p_sd", "p2": "p_sr", "p3": "p_rd"}
_REMARKS = ("relay", "note", "notes", "comment", "comments")
_SYNONYMS = {"w": "weight", "wt": "weight", "priority": "weight", "importance": "weight", "cost": "transmit_cost"}
_SYNONYMS |= {"kind": "system", "type": "system", "k": "channels"}

_LIKENESS = 0.7  # by difflib, from which a title counts as a misspelling: "wieght" has 0.83 of "weight"
_MOST_TITLES_LISTED = 10
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

Row = dict[str, str]
"""The cells of one source, by column."""
_Parameters = tuple[tuple[str, float | bool], ...]


def read_network(
    path: str | os.PathLike[str], *, encoding: str | None = None, notify: Callable[[str], object] = warnings.warn
) -> Network:
    """Reads a network file. A source that the file names as `module:name` is imported, which runs that module.

    Args:
        path: A table with the columns p, p_sd, p_sr and p_rd, as text or as a workbook.
        encoding: That of a text file, if it is not Unicode.
        notify: Is told what had to be assumed or left out: a legacy code page, or a column of unknown meaning.

    Returns:
        The network, with its sources in the order of the rows.

    Raises:
        ValueError: The file cannot be read, or a cell is not valid. The message names its row.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "site.csv")
    ...     _ = file.write_text("name,p,p_sd,p_sr,p_rd\\nmast,0.5,85%,0,0")
    ...     read_network(file).sources[0].links
    (0.85, 0.0, 0.0)
    """
    file = checks.path(path)
    sheets = read_sheets(file, MAX_BYTES, encoding)
    with blame(file):
        table = the_one_table(sheets, _find_table, "keep one, or save it as CSV")
        version = _format_version(table)
        columns = _columns(table, version)
        rows = _rows(table, columns)
        unknown = _unknown_titles(table, columns, version)
        network = _network(rows, _notation(table, columns, rows))
    if table.sheet.notes:
        notify(f"{file} is not Unicode and was read as cp1252; if names look wrong, save it as UTF-8.")
    if unknown:
        notify(f"{file}: {_note_on(unknown)}")
    return network


def write_network(
    path: str | os.PathLike[str], network: Network, *, relays: Sequence[str] | None = None, overwrite: bool = False
) -> None:
    """Writes a CSV file that `read_network` reads back as the same network, in the oldest format that holds it.

    Args:
        path: Of the file.
        network: A source with a rule of your own must say where it is imported from: `system.found_at("mine:system")`.
        relays: The name of each source's relay, for a column that only people read.
        overwrite: Whether the file may exist already.

    Raises:
        ValueError: The file exists or cannot be written, or the network would not be read back as it is.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "site.csv")
    ...     write_network(file, Network([RelaySystem()], names=["mast"]))
    ...     file.read_text().splitlines()
    ['name,p,p_sd,p_sr,p_rd,weight', 'mast,0.8,0.2,0.8,0.3,1']
    """
    file = check_target(path, overwrite)
    rows = _rows_to_write(check_network(network))
    if relays is not None:
        for row, relay in zip(rows, relays, strict=True):
            row["relay"] = relay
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


def source_columns(source: Source) -> dict[str, object]:
    """A source as the cells of a row: its `system` unless it is a relay, and its parameters."""
    name, parameters = variation_of(source)
    relay = source.underlying_relay
    columns: dict[str, object] = {} if name == RELAY else {"system": name}
    if relay:
        columns |= relay.description()
    return {**columns, **parameters}


# Writing


def _rows_to_write(network: Network) -> list[Row]:
    names = network.names
    if len(set(names)) < len(names) or any(not name or name != cells.name(name) for name in names):
        raise ValueError(
            "a network file needs names that differ, are not empty, "
            "and have no space at either end and no invisible character"
        )
    for group in network.layout.groups:
        _check_found_again(group.source, names[group.members[0]])
    sources = [source_columns(source) for source in network.sources]

    columns = ["name", *_CHANCES, "weight"]
    if any(source.get("transmit_cost") for source in sources):
        columns.append("transmit_cost")
    if not network.layout.relays_only:
        columns.append("system")
        columns += [name for name in CATALOGUE_PARAMETERS if any(name in source for source in sources)]
    if not network.layout.relays_only or network.channels > 1:
        columns += ["channels", "format_version"]

    shared = {"system": RELAY, "channels": network.channels, "format_version": 2}
    rows = []
    for name, weight, source in zip(names, network.weights, sources, strict=True):
        values = {**shared, "name": name, "weight": weight, **source}
        rows.append({column: _with_all_digits(values.get(column, "")) for column in columns})
    return rows


def _check_found_again(source: Source, name: str) -> None:
    """A rule of the user's own is stored by its address alone, so that address must lead to it."""
    address, _ = variation_of(source)
    if not is_address(address):
        return
    try:
        is_found = not address.startswith("__main__:") and named_source(address) == source
    except ValueError:
        is_found = False
    if not is_found:
        raise ValueError(
            f"source {name!r} is not what {address} names, so the file could not be read back; "
            'define it in a module such as mine.py, and pass system.found_at("mine:system")'
        )


def _with_all_digits(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


# Reading the header and the rows


def _known_columns(version: int) -> dict[str, str]:
    """By the key of their title."""
    columns = _CHANCES + _OPTIONAL + (_NEW_IN_FORMAT_2 if version >= 2 else ())
    return {cells.key(column): column for column in columns} | _PAPERS_NAMES


def _find_table(sheet: Sheet) -> Table:
    known = _known_columns(2)

    def is_header(titles: list[str]) -> bool:
        columns = {known.get(cells.key(title)) for title in titles}
        return len(columns & {*_CHANCES, "format_version"}) >= 2 or {"system", "format_version"} <= columns

    if table := find_table(sheet, is_header):
        return table
    raise ValueError(
        f"no header with the columns p, p_sd, p_sr and p_rd; {sheet.beginning()}. "
        "From measured links, `aoi-gym links --all-sources --save` makes a network file"
    )


def _format_version(table: Table) -> int:
    """The highest that any row states, and 1 if none does."""
    key = cells.key("format_version")
    if key not in table.keys:
        return 1
    place = table.keys.index(key)
    stated = {cells.number(row[place]) or 1 for _, row in table.rows() if place < len(row)}
    if unknown := stated.difference(FORMAT_VERSIONS):
        raise ValueError(f"it has format {max(unknown):g}, and we read formats 1 and 2; upgrade aoi-gym")
    return int(max(stated, default=1))


def _columns(table: Table, version: int) -> list[str | None]:
    """What each title of the header stands for. None where it is not one of ours."""
    known = _known_columns(version)
    columns = [known.get(key) for key in table.keys]
    for column in known.values():
        if columns.count(column) > 1:
            raise ValueError(f"row {table.above}: the header has more than one column {column!r}")
    missing = [column for column in _CHANCES if column not in columns]
    only_own_rules = "system" in columns and len(missing) == len(_CHANCES)
    if missing and not only_own_rules:
        titles = cells.listed(table.header, _MOST_TITLES_LISTED)
        raise ValueError(f"row {table.above}: the header lacks {', '.join(missing)}; it has {titles}")
    return columns


def _rows(table: Table, columns: list[str | None]) -> dict[int, Row]:
    """By their line number. An optional column that is empty throughout is left out."""
    places = {column: place for place, column in enumerate(columns) if column}
    # The first column may be the index that pandas and R write, which has no title.
    untitled = {place for place, title in enumerate(table.header) if place > 0 and not title.strip()}
    rows = {}
    for number, row in table.rows():
        if any(cell.strip() and place in untitled for place, cell in enumerate(row)):
            raise ValueError(f"row {number} has a cell in a column without a title; {table.advice_on_extra_cells(row)}")
        rows[number] = {column: cells.at(row, place) for column, place in places.items()}
        cells.require_computed(*rows[number].values())
        if len(rows) > MAX_SOURCES:
            raise ValueError(f"it has more than the limit of {MAX_SOURCES:,} sources")
    if table.commented_out:
        number, (first_cell, *_) = table.commented_out[0]
        is_name = columns[0] in ("name", None)
        shown = cells.quoted(first_cell)
        repair = f"put {shown} in quotes if it is a name" if is_name else f"correct {shown}"
        raise ValueError(f"row {number}: {repair}, or put a space after the # of a comment")
    if not rows:
        raise ValueError("it has no sources")
    for column in _OPTIONAL:
        if not any(_is_filled(row, column) for row in rows.values()):
            for source in rows.values():
                source.pop(column, None)
    return rows


def _unknown_titles(table: Table, columns: list[str | None], version: int) -> list[str]:
    """Refuses a title that seems meant as an optional column, whose default would silently take its place."""
    absent = {key: column for key, column in _known_columns(version).items() if column not in (*columns, *_CHANCES)}
    titles = [title.strip() for title, column in zip(table.header, columns, strict=True) if column is None]
    unknown = [title for title in titles if cells.key(title) not in (*_REMARKS, "")]
    for title in unknown:
        key = cells.key(title)
        alike = difflib.get_close_matches(key, absent, 1, _LIKENESS) + [known for known in absent if known in key]
        meant = absent[alike[0]] if alike else _SYNONYMS.get(key)
        if meant in absent.values() and meant != "name":  # without names, no number changes
            raise ValueError(
                f"row {table.above}: unknown column {cells.quoted(title)}; call it {meant!r}, or 'note' to ignore it"
            )
    return unknown


def _note_on(unknown_titles: list[str]) -> str:
    listed = cells.listed(unknown_titles, _MOST_TITLES_LISTED)
    if any(cells.key(title) in _NEW_IN_FORMAT_2 for title in unknown_titles):
        return (
            f"these columns were left out: {listed}. "
            "Channels and kinds of source count only beside a column format_version that holds 2."
        )
    return f"these columns mean nothing in a network file, and were left out: {listed}."


def _is_filled(row: Row, column: str) -> bool:
    return bool(row.get(column, "").strip())


# Reading the cells


@dataclass(frozen=True)
class _Notation:
    """How one file writes its numbers."""

    in_percent: frozenset[str]
    """The columns whose title has a %."""
    decimal_mark: str

    def chance(self, row: Row, column: str) -> float:
        cell = row.get(column, "")
        value = cells.number(cell)
        if value is None:
            raise ValueError(
                f"{column} is {cells.shown(cell)}; write a number such as 0.85 or 85%, or # before a remark"
            )
        if column in self.in_percent or cells.says_percent(cell):
            return value / 100
        if 2 <= value <= 100:
            raise ValueError(
                f"{column} is {value:g}, which is above 1; for percent, write {value:g}% or {value / 100:g}"
            )
        return value

    def amount(self, row: Row, column: str, default: float) -> float:
        """`default` stands in for a column that the file does not have, never for an empty cell."""
        if column not in row:
            return default
        cell = row[column]
        value = cells.number(cell)
        if value is None:
            raise ValueError(f"{column} is {cells.shown(cell)}; write a number such as {default}")
        if cells.thousands_mark(cell) not in (None, self.decimal_mark):
            raise ValueError(f"{column} is {cells.shown(cell)}, which is ambiguous; write it without a thousands mark")
        return value / 100 if cells.says_percent(cell) else value

    def parameter(self, row: Row, column: str) -> float | bool:
        """One of the catalogue's."""
        default = CATALOGUE_PARAMETERS[column]
        if column in self.in_percent:
            return self.chance(row, column)
        if not isinstance(default, bool):
            return self.amount(row, column, default)
        truth = _TRUTH.get(row[column].strip().casefold().removesuffix(".0"))
        if truth is None:
            raise ValueError(f"{column} is {cells.shown(row[column])}; write true or false")
        return truth


def _notation(table: Table, columns: list[str | None], rows: dict[int, Row]) -> _Notation:
    """Refuses percentages that could be read in two ways."""
    titles = {column: title for column, title in zip(columns, table.header, strict=True) if column}
    in_percent = [column for column in (*_CHANCES, *CATALOGUE_PARAMETERS) if cells.says_percent(titles.get(column, ""))]
    for column in in_percent:
        bare = [cells.number(row[column]) or 0 for row in rows.values() if not cells.says_percent(row[column])]
        if 0 < max(bare, default=0) <= 1:
            raise ValueError(f"the header says percent, but no {column} is above 1; remove its %, or write 0.5%")
    weights = [row["weight"] for row in rows.values() if _is_filled(row, "weight")]
    if len(set(map(cells.says_percent, weights))) > 1:
        raise ValueError("some weights have a % and others do not; write them all in one way")
    has_commas = any("," in row.get(column, "") for row in rows.values() for column in _CHANCES)
    return _Notation(frozenset(in_percent), "," if has_commas else ".")


def _network(rows: dict[int, Row], notation: _Notation) -> Network:
    sources = []
    weights = []
    row_of_name: dict[str, int] = {}
    make_source = functools.cache(_named_source)  # a custom source takes milliseconds to make
    for index, (number, row) in enumerate(rows.items()):
        name = csvfile.unescape(cells.name(row.get("name", str(index))))
        place = f"row {number}, source {cells.shown(name)}" if "name" in row and name else f"row {number}"
        with blame(place):
            if not name:
                raise ValueError("the name is empty")
            if name in row_of_name:
                raise ValueError(f"row {row_of_name[name]} has that name already")
            row_of_name[name] = number
            sources.append(make_source(*_source_in(row, notation)))
            weights.append(checks.number("weight", notation.amount(row, "weight", 1), 0, above=True))
    return Network(sources, weights, list(row_of_name), _channels(rows, notation))


def _named_source(system: str, relay: RelaySystem | None, parameters: _Parameters) -> Source:
    return named_source(system, relay, dict(parameters))


def _source_in(row: Row, notation: _Notation) -> tuple[str, RelaySystem | None, _Parameters]:
    system = cells.name(row.get("system", "")) or RELAY
    if is_address(system):
        if filled := [column for column in (*PARAMETERS, *CATALOGUE_PARAMETERS) if _is_filled(row, column)]:
            raise ValueError(f"{cells.shown(system)} has its own rule, so leave its {', '.join(filled)} empty")
        return system, None, ()
    p, p_sd, p_sr, p_rd = (notation.chance(row, column) for column in _CHANCES)
    relay = RelaySystem(p, p_sd, p_sr, p_rd, notation.amount(row, "transmit_cost", 0))
    if not relay.can_deliver:
        raise ValueError("no route leads to the destination; it needs p_sd, or both p_sr and p_rd, above 0")
    given = [column for column in CATALOGUE_PARAMETERS if _is_filled(row, column)]
    return system.casefold(), relay, tuple((column, notation.parameter(row, column)) for column in given)


def _channels(rows: dict[int, Row], notation: _Notation) -> int:
    """The number belongs to the whole network, so one row may state it for all."""
    first_row_with: dict[int, int] = {}
    for number, row in rows.items():
        if _is_filled(row, "channels"):
            with blame(f"row {number}"):
                channels = checks.whole("channels", notation.amount(row, "channels", 1), 1, MAX_CHANNELS)
            first_row_with.setdefault(channels, number)
    if len(first_row_with) > 1:
        (one, one_row), (other, other_row), *_ = first_row_with.items()
        raise ValueError(
            f"channels is {one} in row {one_row} and {other} in row {other_row}; all sources share one number of them"
        )
    return next(iter(first_row_with), 1)
