"""A sheet of text, and the ways of cutting its lines into cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

DELIMITERS = "\t;|, "
"""In the order in which they are tried: a comma may also be a decimal mark, and a space part of a name."""

OPENING = 200
"""A table starts within this many lines."""

_REMARK = re.compile(r"(?<=[\d%])\s+#.*")
_COMMENT_MARK = re.compile(r"^\s*(#+|%+ ) *(\w+: )?")  # MATLAB's too; with the label of `# columns: a b c`


class Line(NamedTuple):
    number: int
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

    def lines(self) -> Iterator[str]:
        return io.StringIO(self.text)

    def opening(self, delimiter: str) -> list[Line]:
        """The first lines that hold anything. A comment is given without its mark."""
        found = []
        for number, line in enumerate(itertools.islice(self.lines(), OPENING), 1):
            text, is_comment = _COMMENT_MARK.sub("", line), bool(_COMMENT_MARK.match(line))
            try:
                cells = split(text.replace("\0", ""), delimiter)
            except csv.Error:
                continue
            if not is_blank(cells):
                found.append(Line(number, cells, is_comment))
        return found


def split(line: str, delimiter: str, below: Iterator[str] | None = None) -> list[str]:
    """The cells of a line, without a remark after its last number. A quoted cell may go on in the lines `below`."""
    if delimiter == " ":
        line = line.replace("\t", " ").replace("\u00a0", " ").strip(" \n")
    if '"' in line:
        return next(csv.reader(itertools.chain([line], below or ()), delimiter=delimiter, skipinitialspace=True))
    if "#" in line and len(cells := _cut(_REMARK.sub("", line), delimiter)) >= 3:
        return cells
    return _cut(line, delimiter)


def is_blank(cells: list[str]) -> bool:
    """Empty, or a rule drawn under a header."""
    text = "".join(cells).strip()
    return not text or ("---" in text and not text.strip("-:+| "))


def _cut(line: str, delimiter: str) -> list[str]:
    return line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
