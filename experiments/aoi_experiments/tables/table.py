"""The rows below a header. No row that holds data is passed over in silence."""

import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from aoi_experiments.tables import cells
from aoi_experiments.tables.lines import Sheet, is_blank, split

Row = tuple[int, list[str]]
"""A row's line number, and its cells."""

_ENDS_IN_A_RATIO = re.compile(r"[^\w.,](0?[.,]\d+|1[.,]0+|[01]|[\d.,]+ ?%)$")


@dataclass
class Table:
    sheet: Sheet
    delimiter: str
    header: list[str]
    """The columns' titles, which are empty where the file has none."""
    above: int
    """The number of lines before the first row."""
    commented_out: list[Row] = field(default_factory=list)
    """Filled by `rows`: lines like `#a,b,1`, which were taken as comments, but could be rows with a name `#a`."""

    @cached_property
    def keys(self) -> list[str]:
        return [cells.key(title) for title in self.header]

    @property
    def preamble(self) -> list[str]:
        """The lines before the first row."""
        return list(itertools.islice(self.sheet.lines(), self.above))

    def rows(self, names: frozenset[str] = frozenset()) -> Iterator[Row]:
        """Without empty rows, comments and repeated headers. A row may be shorter than the header, but not longer.

        A line that starts with `#` is a row if it starts with one of `names`, or with a cell that other columns have.
        """
        width, any_row = len(self.header), False
        self.commented_out = []
        for number, line, row in self._records():
            if is_blank(row) or self._repeats_header(row):
                continue
            if line.lstrip().startswith("#") and row[0].strip() not in names:
                if not (re.match(r"\s*#[^\s#]", line) and _looks_like_data(row)):
                    continue
                if row[0].strip() not in self._names_with_hash and not row[1].strip().startswith("#"):
                    self.commented_out.append((number, row[:width]))
                    continue
            if len(row) - row.count("") < max(width, 3) and self._has_another_separator(row):
                raise ValueError(
                    f"row {number} has another separator than the {self.delimiter!r} of the other rows; "
                    "use one throughout, and put # before a remark"
                )
            if len(row) > width and "".join(row[width:]).strip():
                first = "header" if any(self.header) else "first row"
                raise ValueError(f"row {number} has more cells than the {first}; a decimal comma needs quotes here")
            any_row = True
            yield number, row[:width]
        if not any_row:  # nobody comments out a whole table
            rows, self.commented_out = self.commented_out, []
            yield from rows

    def _records(self) -> Iterator[tuple[int, str, list[str]]]:
        lines = itertools.islice(enumerate(self.sheet.lines(), 1), self.above, None)
        below = (line for _, line in lines)
        for number, line in lines:
            try:
                row = split(line, self.delimiter, None if line.lstrip().startswith("#") else below)
            except csv.Error as error:
                raise ValueError(f"row {number} cannot be read: {error}") from error
            if "#" in line and len(row) < len(self.header) == len(whole := line.rstrip("\n").split(self.delimiter)):
                row = row if '"' in line or self.delimiter == " " else whole  # the # was part of a cell
            if '"' in line:
                inner = (part for cell in row for part in cell.split("\n")[1:])
                if any(_looks_like_data(part.split(self.delimiter)) for part in inner):
                    raise ValueError(f"row {number} opens a quotation mark that swallows the rows below it")
            yield number, line, row

    @cached_property
    def _names_with_hash(self) -> set[str]:
        mark = re.escape(self.delimiter)
        return {name.strip() for name in re.findall(rf"{mark} *(#[^{mark}\n]+)", self.sheet.text)}

    def _repeats_header(self, row: list[str]) -> bool:
        # The first test is there for speed: nearly every row fails it.
        if row[0].strip(" \ufeff")[:3].casefold() != self.header[0].strip()[:3].casefold() or not any(self.keys):
            return False
        return all(cells.key(cell) == key for cell, key in itertools.zip_longest(row, self.keys, fillvalue=""))

    def _has_another_separator(self, row: list[str]) -> bool:
        filled = [cell.strip() for cell in row if cell.strip()]
        if filled[0] in map(str.strip, self.header):  # a matrix row with few values
            return False
        if len(filled) == 1 and self._is_a_row(filled[0]):
            return True
        others = ([part for cell in filled for part in cell.split(mark)] for mark in ",;\t|")
        least = 3 if len(filled) == 1 else len(self.header)
        return any(
            len(parts) >= max(least, len(filled) + 2) and _looks_like_data(parts)
            for parts in others
            if len(filled) < 3 or len(row) < len(self.header)
        )

    def _is_a_row(self, text: str) -> bool:
        """Tells a line in one cell from a remark such as `Total links 3` or `Page 1 of 1`."""
        words = text.split()
        if len(words) < 3:
            return bool(_ENDS_IN_A_RATIO.search(text)) and len(re.split(r"[^\w.%]+", text)) >= 3
        known = [
            line.cells for line in self.sheet.opening(self.delimiter) if len(line.cells) > 2 and not line.is_comment
        ]
        known_words = {word for row in known if row != self.header for cell in row for word in cell.split()}
        longest = max([len(self.header), *(len(" ".join(row).split()) for row in known)])
        if len(words) > longest or not _looks_like_data(words):
            return False
        names = {word for word in words if word[0].isalpha() and not cells.is_value(word)}
        if not names or (names & known_words and cells.is_value(words[-1])):
            return True
        ends_well = len(words) > 3 or bool(_ENDS_IN_A_RATIO.search(text))
        return ends_well and names <= set(words[:2]) and not words[1].endswith(":")


def _looks_like_data(row: list[str]) -> bool:
    return len(row) >= 3 and any(cells.is_value(cell.strip('" ')) for cell in row)
