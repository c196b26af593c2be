"""Opens a file as sheets of text: one for a text file, and one for each sheet of a workbook."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from aoi_experiments import textfile
from aoi_experiments.tables import cells
from aoi_experiments.tables.sheet import Sheet
from aoi_experiments.tables.workbook import workbook_sheets

Found = TypeVar("Found")
_MOST_SHEETS_EXPLAINED = 3  # each takes a few lines


def read_sheets(path: Path, limit: int, encoding: str | None = None, names: Sequence[str] = ()) -> list[Sheet]:
    """The file may be gzipped, and `limit` counts its bytes after unzipping. `names` help to find a code page."""
    data = textfile.read_bytes(path, limit, allow_zip=True)
    with blame(path):
        if data.startswith(textfile.ZIP):
            sheets = workbook_sheets(data, limit)
        else:
            text, notes = textfile.decode(data, encoding, [cells.name(name) for name in names])
            sheets = [Sheet(textfile.tidy(text), notes=notes)]
        filled = [sheet for sheet in sheets if sheet.text.strip()]
        if not filled:
            raise ValueError("it is empty")
    return filled


def the_one_table(sheets: Sequence[Sheet], find: Callable[[Sheet], Found], advice: str) -> Found:
    """What `find` gives for the only sheet on which it raises no ValueError. `advice` is for when there are several."""
    if len(sheets) == 1:
        return _find_in(sheets[0], find)
    found = []
    titles = []
    refusals = []
    for sheet in sheets:
        try:
            found.append(_find_in(sheet, find))
            titles.append(sheet.title)
        except ValueError as error:
            refusals.append(f"sheet {cells.quoted(sheet.title)}: {error}")
    if len(found) > 1:
        raise ValueError(f"the sheets {cells.listed(titles)} each hold a table; {advice}")
    if not found:
        raise ValueError("\n".join(refusals[:_MOST_SHEETS_EXPLAINED]))
    return found[0]


def _find_in(sheet: Sheet, find: Callable[[Sheet], Found]) -> Found:
    try:
        return find(sheet)
    except ValueError:
        cells.require_computed(sheet.text)  # a formula may hide a title, a name or the ratios, so it is named first
        raise


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Puts the file or the row before the message of a ValueError, and keeps the message short."""
    try:
        yield
    except ValueError as error:
        lines = [textfile.shortened(line) for line in str(error).split("\n")]
        raise ValueError(f"{place}: " + "\n".join(lines)) from error
