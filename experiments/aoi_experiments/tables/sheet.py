"""A sheet of text, and the ways of cutting its lines into cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from aoi_experiments.tables import cells

DELIMITERS = "\t;|, "
"""In the order in which they are tried: a comma may also be a decimal mark, and a space part of a name."""

OPENING = 200
"""A table starts within this many lines, which leaves room for a licence or a logger's settings above it."""

LEAST_CELLS = 3
"""Of a row of data: a sender, a receiver and a value."""

_REMARK = re.compile(r"(?<=[\d%])\s+#.*")  # after a row's last number
_COMMENT_MARK = re.compile(r"\s*(#+|%+ ) *(\w+: )?")  # MATLAB's too, and with the label of `# columns: a b c`


class Line(NamedTuple):
    number: int
    """From 1."""
    cells: list[str]
    is_comment: bool

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell.strip()]


@dataclass(frozen=True)
class Sheet:
    """A text file, or a workbook's sheet written out with tabs, a row to a line."""

    text: str
    title: str = ""
    notes: tuple[str, ...] = ()
    """What had to be assumed to get the text."""
    _openings: dict[str, list[Line]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def lines(self) -> Iterator[str]:
        return io.StringIO(self.text)

    def opening(self, delimiter: str) -> list[Line]:
        """The first lines that hold anything. A comment is given without its mark."""
        if delimiter not in self._openings:
            self._openings[delimiter] = list(self._cut_opening(delimiter))
        return self._openings[delimiter]

    def uncommented_opening(self, delimiter: str) -> list[Line]:
        return [line for line in self.opening(delimiter) if not line.is_comment]

    def beginning(self) -> str:
        """For a message that no table was found."""
        first_line, _, _ = self.text.lstrip().partition("\n")
        return f"it starts with {cells.quoted(first_line)}"

    def _cut_opening(self, delimiter: str) -> Iterator[Line]:
        for number, line in enumerate(itertools.islice(self.lines(), OPENING), 1):
            mark = _COMMENT_MARK.match(line)
            text = line[mark.end() :] if mark else line
            try:
                row = split(text.replace("\0", ""), delimiter)
            except csv.Error:  # with another delimiter it may work
                continue
            if not is_blank(row):
                yield Line(number, row, is_comment=bool(mark))


def split(line: str, delimiter: str, below: Iterable[str] = ()) -> list[str]:
    """The cells of a line, without a remark after its last number. A quoted cell may go on in the lines `below`."""
    if delimiter == " ":
        line = line.replace("\t", " ").replace("\u00a0", " ").strip(" \n")
    if '"' in line:
        return next(csv.reader(itertools.chain([line], below), delimiter=delimiter, skipinitialspace=True))
    if "#" in line:
        without_remark = _cut(_REMARK.sub("", line), delimiter)
        if len(without_remark) >= LEAST_CELLS:
            return without_remark
    return _cut(line, delimiter)


def is_blank(row: list[str]) -> bool:
    """Empty, or a rule drawn under a header."""
    text = "".join(row).strip()
    return not text or ("---" in text and not text.strip("-:+| "))


def _cut(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
