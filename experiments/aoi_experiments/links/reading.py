"""Link probabilities from a file: finds which shape it has, and leaves the rest to that shape's reader."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from aoi_experiments.links import columns as meanings
from aoi_experiments.links import k7
from aoi_experiments.links.lists import read_list
from aoi_experiments.links.matrix import find_flawed_matrix, find_matrix, read_matrix
from aoi_experiments.links.tally import MAX_NODES, Links, look_alikes
from aoi_experiments.tables import Sheet, blame, cells, read_sheets, the_one_table
from aoi_gym.support import checks

MAX_BYTES = 128 * 2**20
_WEAK = 0.02
_TRACE_AS_LIST = "It resembles a k7 trace, whose plain mean is too high. If it is one, put {} in a first line."


def read_links(
    path: str | os.PathLike[str],
    *,
    channel: int | None = None,
    encoding: str | None = None,
    names: Sequence[str] = (),
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
) -> Links:
    """Reads a list of links, a matrix or a k7 trace, from text or a workbook. Either may be gzipped.

    `names` are nodes known to be in the file. They identify a legacy code page, where `encoding` does not name it.
    `columns` names those of the sender, the receiver and the ratio, and `sheet` one of a workbook.
    """
    file = checks.path(path)
    sheets = read_sheets(file, MAX_BYTES, encoding, names)
    with blame(file):
        if sheet is not None:
            titles = {each.title: each for each in sheets}
            sheets = [titles[checks.one_of("sheet", sheet, titles)]]
        find = partial(_reader, channel=channel, names=frozenset(map(cells.name, names)), columns=columns)
        links = the_one_table(sheets, find, "choose one with --sheet")()
        if len(links.nodes) > MAX_NODES:
            raise ValueError(f"it has {len(links.nodes):,} nodes, and the limit is {MAX_NODES:,}")
    notes = [*sheets[0].notes, *links.notes, *look_alikes(links.nodes)]
    if 0 < max(links.chance.values()) <= _WEAK:
        notes.append(f"Every link is below {_WEAK:g}. Check that fractions were not marked as percent.")
    if min(links.chance.values()) == 1:
        notes.append("No packet was lost. If the file holds only those that arrived, these are no delivery ratios.")
    return replace(links, notes=tuple(notes))


def _reader(
    sheet: Sheet, channel: int | None, names: frozenset[str], columns: Sequence[str] | None
) -> Callable[[], Links]:
    if columns is not None:
        found = meanings.named(sheet, columns.split(",") if isinstance(columns, str) else columns)
    elif matrix := find_matrix(sheet):
        return partial(read_matrix, matrix, channel, names)
    elif titled := meanings.titled(sheet):
        found = titled
    else:
        try:
            found = meanings.untitled(sheet)
        except ValueError:
            if matrix := find_flawed_matrix(sheet):
                return partial(read_matrix, matrix, channel, names)
            raise
    if k7.is_trace(found[0], by_columns=columns is None):
        return partial(k7.read_trace, *found, channel, names)
    doubts = [_TRACE_AS_LIST] * k7.resembles_trace(found[0])
    return lambda: replace(links := read_list(*found, channel, names), notes=(*links.notes, *doubts))
