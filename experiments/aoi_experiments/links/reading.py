"""Link probabilities from a file: finds which shape it has, and leaves the rest to that shape's reader."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from aoi_experiments.links import k7
from aoi_experiments.links.columns import LinkList, by_flag, by_titles, by_values
from aoi_experiments.links.lists import read_list
from aoi_experiments.links.matrix import find_flawed_matrix, find_matrix, read_matrix
from aoi_experiments.links.tally import MAX_NODES, Links
from aoi_experiments.tables import Sheet, blame, cells, read_sheets, the_one_table
from aoi_gym.support import checks

MAX_BYTES = 128 * 2**20  # some three million rows of a k7 trace
_ALL_WEAK_BELOW = 0.02  # fractions that were read as percent end up at 0.011 or less
_MOST_LOOK_ALIKES = 3  # groups of names, and names in each, that a note lists
_TRACE_AS_LIST = "It resembles a k7 trace, whose plain mean is too high. If it is one, put {} in a first line."

_Reader = Callable[[int | None, frozenset[str]], Links]
"""Reads a table that has been found, given the channel and the known names."""


def read_links(
    path: str | os.PathLike[str],
    *,
    channel: int | None = None,
    encoding: str | None = None,
    names: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
) -> Links:
    """Reads measured links from a list, a matrix or a k7 trace. docs/links.md describes these shapes.

    Args:
        path: A text file or an .xlsx workbook. Either may be gzipped.
        channel: The one radio channel to use. By default all are pooled.
        encoding: That of a text file, if it is not Unicode.
        names: Nodes that are known to be in the file. They identify a legacy code page, if `encoding` does not.
        columns: Those of the sender, the receiver, and the ratio or the packets sent and received. Each is a title,
            or a number from 1 as text. By default they are recognised.
        sheet: The title of a workbook's sheet, if several hold a table.

    Returns:
        Each link's chance, with how the file was read.

    Raises:
        ValueError: The file cannot be read, holds no delivery ratios, or could be read in two ways.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "survey.csv")
    ...     _ = file.write_text("from,to,sent,received\\ngate,barn,200,150")
    ...     read_links(file).chance
    {('gate', 'barn'): 0.75}
    """
    file = checks.path(path)
    if isinstance(columns, str):
        columns = columns.split(",")
    sheets = read_sheets(file, MAX_BYTES, encoding, names)
    with blame(file):
        if sheet is not None:
            by_title = {each.title: each for each in sheets}
            sheets = [by_title[checks.one_of("sheet", sheet, by_title)]]
        read = the_one_table(sheets, partial(_reader_for, columns=columns), "choose one with --sheet")
        links = read(channel, frozenset(map(cells.name, names)))
        if len(links.nodes) > MAX_NODES:
            raise ValueError(f"it has {len(links.nodes):,} nodes, and the limit is {MAX_NODES:,}")
    return replace(links, notes=(*sheets[0].notes, *links.notes, *_doubts(links)))


def _reader_for(sheet: Sheet, columns: Sequence[str] | None) -> _Reader:
    """Tries the shapes from the surest to the least sure."""
    if _is_json(sheet.text):  # its keys could pass for a header, which would give a baffling message
        raise ValueError("it seems to be JSON; save it as a table with the columns src, dst and pdr")
    if columns is not None:
        return partial(_read_rows, by_flag(sheet, columns), may_guess=False)
    if matrix := find_matrix(sheet):
        return partial(read_matrix, matrix)
    if titled := by_titles(sheet):
        return partial(_read_rows, titled)
    try:
        return partial(_read_rows, by_values(sheet))
    except ValueError:
        if matrix := find_flawed_matrix(sheet):
            return partial(read_matrix, matrix)
        raise


def _read_rows(found: LinkList, channel: int | None, names: frozenset[str], may_guess: bool = True) -> Links:
    """As a k7 trace if it is one, and otherwise as a plain list."""
    table, columns, notes = found
    if k7.is_trace(table, trust_columns=may_guess):
        return k7.read_trace(table, columns, channel, names)
    links = read_list(table, columns, channel, names)
    if k7.resembles_trace(table):
        notes += (_TRACE_AS_LIST,)
    return replace(links, notes=(*links.notes, *notes))


def _is_json(text: str) -> bool:
    """One value, or one on each line. A k7 trace starts with JSON too, but goes on with a table."""
    text = text.strip()
    if not (text.startswith(("{", "[")) and text.endswith(("}", "]"))):
        return False
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):
        return False
    rest = text[end:].lstrip()
    return not rest or rest.startswith("{")


def _doubts(links: Links) -> list[str]:
    """Notes on a reading that is possible, but more likely a slip."""
    notes = []
    if alike := _look_alikes(links.nodes):
        notes.append(f"These names look alike, and were taken as different nodes: {alike}.")
    if 0 < max(links.chance.values()) <= _ALL_WEAK_BELOW:
        notes.append(f"Every link is below {_ALL_WEAK_BELOW:g}. Check that fractions were not marked as percent.")
    if min(links.chance.values()) == 1:
        notes.append("No packet was lost. If the file holds only those that arrived, these are no delivery ratios.")
    return notes


def _look_alikes(nodes: list[str]) -> str:
    """The first few names that differ only in case, spacing or a full stop, in words."""
    spellings = defaultdict(list)
    for node in nodes:
        letters = "".join(cells.plain(node).casefold().split()).rstrip(".")
        spellings[letters].append(cells.quoted(node))
    groups = [" and ".join(group[:_MOST_LOOK_ALIKES]) for group in spellings.values() if len(group) > 1]
    return "; ".join(groups[:_MOST_LOOK_ALIKES])
