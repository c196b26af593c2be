"""Opens a file as sheets of text: one for a text file, and one for each sheet of a workbook."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from aoi_experiments import textfile
from aoi_experiments.tables.decoding import decode
from aoi_experiments.tables.lines import Sheet
from aoi_experiments.tables.workbook import workbook_sheets

T = TypeVar("T")


def read_sheets(path: Path, limit: int, encoding: str | None = None, names: Sequence[str] = ()) -> list[Sheet]:
    """The file may be gzipped, and `limit` counts its bytes after unzipping. `names` help to find a code page."""
    data = textfile.read_bytes(path, limit, allow_zip=True)
    with blame(path):
        if data.startswith(textfile.ZIP):
            sheets = workbook_sheets(data, limit)
        else:
            text, notes = decode(data, encoding, names)
            sheets = [Sheet(textfile.unix_lines(text), notes=notes)]
        if not (sheets := [sheet for sheet in sheets if sheet.text.strip()]):
            raise ValueError("it is empty")
    return sheets


def the_one_table(sheets: Sequence[Sheet], find: Callable[[Sheet], T], advice: str) -> T:
    """What `find` gives for the only sheet on which it raises no ValueError. `advice` is for when there are several."""
    if len(sheets) == 1:
        return find(sheets[0])
    found, refusals = {}, []
    for sheet in sheets:
        try:
            found[sheet.title] = find(sheet)
        except ValueError as error:
            refusals.append(f"sheet {sheet.title!r}: {error}")
    if len(found) > 1:
        raise ValueError(f"the sheets {', '.join(map(repr, found))} each hold a table; {advice}")
    if not found:
        raise ValueError("\n".join(refusals[:5]))
    return next(iter(found.values()))


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Puts the file or the row before the message of a ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from error
