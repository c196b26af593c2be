"""Finds a table by its header, and gives the rows below it. No row that holds data is passed over in silence."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from aoi_experiments.tables import cells
from aoi_experiments.tables.sheet import DELIMITERS, LEAST_CELLS, Line, Sheet, is_blank, split

Row = tuple[int, list[str]]
"""A row's line number, and its cells."""

_HASH_THEN_TEXT = re.compile(r"\s*#[^\s#]")  # people put a space after the # of a comment
_ENDS_IN_A_RATIO = re.compile(r"[^\w.,](0?[.,]\d+|1[.,]0+|[01]|[\d.,]+ ?%)$")
_SPLIT_DECIMAL = re.compile(r"(?<![^,])\s*[+-]?\d+,\d+\s*%?\s*(?![^,])")  # two whole cells
_MOST_WORDS_IN_A_TITLE = 4  # as in `mean packet delivery ratio`
_LETTERS_COMPARED_FIRST = 3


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

    @cached_property
    def has_titles(self) -> bool:
        return any(self.header)

    @cached_property
    def preamble(self) -> list[str]:
        """The lines before the first row."""
        return list(itertools.islice(self.sheet.lines(), self.above))

    def rows(self, names: frozenset[str] = frozenset()) -> Iterator[Row]:
        """Without empty rows, comments and repeated headers. A row may be shorter than the header, but not longer.

        A line that starts with `#` is a row if it starts with one of `names`, or with a cell that other columns have.
        """
        cells.require_computed(*self.header)
        width = len(self.header)
        has_rows = False
        self.commented_out = []
        for number, line, row in self._split_lines():
            if is_blank(row) or self._repeats_header(row):
                continue
            if _starts_with_hash(line) and row[0].strip() not in names:
                if not (_HASH_THEN_TEXT.match(line) and _looks_like_data(row)):
                    continue
                if row[0].strip() not in self._names_with_hash and not _starts_with_hash(row[1]):
                    self.commented_out.append((number, row[:width]))
                    continue
            self._check_width(number, row)
            has_rows = True
            yield number, row[:width]
        if not has_rows:  # nobody comments out a whole table
            rows = self.commented_out
            self.commented_out = []
            yield from rows

    def advice_on_extra_cells(self, row: list[str], extra: int = 1) -> str:
        """What to do about a row with so many cells that belong to no column."""
        if self.delimiter == "," and len(_SPLIT_DECIMAL.findall(",".join(row))) >= extra:
            return "a decimal comma needs quotes here"
        if extra == 1:
            return f"give each column a title, and put quotes round a cell that holds {self.delimiter!r}"
        return "the rows are uneven, so keep only those of one kind, all with the same columns"

    def _split_lines(self) -> Iterator[tuple[int, str, list[str]]]:
        """Each line's number, text and cells."""
        numbered_lines = itertools.islice(enumerate(self.sheet.lines(), 1), self.above, None)
        lines_below = (line for _, line in numbered_lines)
        for number, line in numbered_lines:
            try:
                row = split(line, self.delimiter, () if _starts_with_hash(line) else lines_below)
            except csv.Error as error:
                raise ValueError(f"row {number} cannot be read: {error}") from error
            if '"' in line:
                if self._swallows_rows(row):
                    raise ValueError(f"row {number} opens a quotation mark that swallows the rows below it")
            elif "#" in line and self.delimiter != " ":
                with_remark = line.rstrip("\n").split(self.delimiter)
                if len(row) < len(with_remark) == len(self.header):  # it was no remark, but part of a cell
                    row = with_remark
            yield number, line, row

    def _swallows_rows(self, row: list[str]) -> bool:
        further_lines = [line for cell in row for line in cell.split("\n")[1:]]
        return any(_looks_like_data(line.split(self.delimiter)) for line in further_lines)

    @cached_property
    def _names_with_hash(self) -> set[str]:
        """The cells after the first column that start with a #, where it cannot start a comment."""
        lines = (line for line in self.sheet.lines() if "#" in line)
        later_cells = (cell.strip() for line in lines for cell in line.split(self.delimiter)[1:])
        return {cell for cell in later_cells if cell.startswith("#")}

    def _repeats_header(self, row: list[str]) -> bool:
        # Nearly every row fails this first test, which is far quicker than the second.
        if _first_letters(row[0]) != self._first_letters_of_header:
            return False
        pairs = itertools.zip_longest(row, self._keys_up_to_last_title, fillvalue="")
        return bool(self._keys_up_to_last_title) and all(cells.key(cell) == key for cell, key in pairs)

    @cached_property
    def _first_letters_of_header(self) -> str:
        return _first_letters(self.header[0])

    @cached_property
    def _keys_up_to_last_title(self) -> list[str]:
        width = max((column for column, key in enumerate(self.keys, 1) if key), default=0)
        return self.keys[:width]

    def _check_width(self, number: int, row: list[str]) -> None:
        width = len(self.header)
        lacks_cells = len(row) - row.count("") < max(width, LEAST_CELLS)
        if lacks_cells and self._has_another_separator(row):
            raise ValueError(
                f"row {number} has another separator than the {self.delimiter!r} of the other rows; "
                "use one throughout, and put # before a remark"
            )
        if len(row) > width and "".join(row[width:]).strip():
            own_width = max(column for column, cell in enumerate(row, 1) if cell.strip())
            model = "the header" if self.has_titles else "the first row"
            raise ValueError(
                f"row {number} has more cells than {model}, {own_width:,} against {width:,}; "
                + self.advice_on_extra_cells(row, own_width - width)
            )

    def _has_another_separator(self, row: list[str]) -> bool:
        """For a row with too few cells, which could also be a remark, or have some left empty."""
        filled = [cell.strip() for cell in row if cell.strip()]
        if filled[0] in self._titles:  # a matrix row with few values
            return False
        if len(filled) == 1 and self._is_a_row(filled[0]):
            return True
        if len(filled) >= LEAST_CELLS and len(row) >= len(self.header):
            return False
        # One more cell would prove nothing, as it could come from a decimal comma.
        least_parts = max(len(filled) + 2, LEAST_CELLS if len(filled) == 1 else len(self.header))
        for separator in ",;\t|":
            parts = [part for cell in filled for part in cell.split(separator)]
            if len(parts) >= least_parts and _looks_like_data(parts):
                return True
        return False

    def _is_a_row(self, text: str) -> bool:
        """Tells a row that ended up in one cell from a remark, such as `Total links 3` or `Page 1 of 1`."""
        words = text.split()
        ends_in_a_ratio = bool(_ENDS_IN_A_RATIO.search(text))
        if len(words) < LEAST_CELLS:
            return ends_in_a_ratio and len(re.split(r"[^\w.%]+", text)) >= LEAST_CELLS
        if len(words) > self._most_words_in_a_row or not _looks_like_data(words):
            return False
        names = {word for word in words if word[0].isalpha() and not cells.is_value(word)}
        if not names:
            return True
        if names & self._words_in_rows and cells.is_value(words[-1]):
            return True
        starts_with_two_nodes = names <= set(words[:2]) and not words[1].endswith(":")
        return starts_with_two_nodes and (ends_in_a_ratio or len(words) > LEAST_CELLS)

    @cached_property
    def _titles(self) -> set[str]:
        return {title.strip() for title in self.header}

    @cached_property
    def _first_rows(self) -> list[list[str]]:
        """With the header."""
        return [line.cells for line in self.sheet.uncommented_opening(self.delimiter) if len(line.cells) >= LEAST_CELLS]

    @cached_property
    def _words_in_rows(self) -> set[str]:
        return {word for row in self._first_rows if row != self.header for cell in row for word in cell.split()}

    @cached_property
    def _most_words_in_a_row(self) -> int:
        word_counts = [len(" ".join(row).split()) for row in self._first_rows]
        return max([len(self.header), *word_counts])


def _starts_with_hash(text: str) -> bool:
    return text.lstrip().startswith("#")


def _first_letters(cell: str) -> str:
    return cell.strip()[:_LETTERS_COMPARED_FIRST].casefold()


def _looks_like_data(row: list[str]) -> bool:
    return len(row) >= LEAST_CELLS and any(cells.is_value(cell.strip('" ')) for cell in row)


# Finding the header


def find_table(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    """The table under the first line whose cells pass `is_header`, or else under the last such comment."""
    return _under_a_line(sheet, is_header) or _under_a_comment(sheet, is_header)


def _under_a_line(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    for delimiter in DELIMITERS:
        lines = sheet.uncommented_opening(delimiter)
        for index, line in enumerate(lines):
            if not is_header(line.cells):
                continue
            below = lines[index + 1 :]
            if delimiter == " " and below and not _has_values(below[0]):  # a sentence may have the right words too
                continue
            if delimiter in " \t" and _are_numbered(below, len(line.cells)):
                return Table(sheet, delimiter, ["", *line.cells], line.number)
            return Table(sheet, delimiter, line.cells, line.number)
    return None


def _under_a_comment(sheet: Sheet, is_header: Callable[[list[str]], bool]) -> Table | None:
    """A comment is a header if it is as wide as the first row, whose separator may be another."""
    first_rows = {}
    for delimiter in DELIMITERS:
        if first := next(filter(_has_values, sheet.uncommented_opening(delimiter)), None):
            first_rows[delimiter] = first

    for own_delimiter in DELIMITERS:
        comments = [line for line in sheet.opening(own_delimiter) if line.is_comment and is_header(line.cells)]
        for comment in reversed(comments):
            candidates = [(delimiter, comment.cells) for delimiter in own_delimiter + DELIMITERS]
            for header in _regrouped(comment.cells, own_delimiter):
                if is_header(header):
                    candidates += [(delimiter, header) for delimiter in DELIMITERS]
            for delimiter, header in candidates:
                first = first_rows.get(delimiter)
                if first and first.number > comment.number and len(first.cells) == len(header):
                    return Table(sheet, delimiter, header, comment.number)
    return None


def _regrouped(comment: list[str], delimiter: str) -> Iterator[list[str]]:
    """Other ways in which a comment's cells could be titles."""
    if delimiter == " ":  # the last title may have several words, as in `# src dst delivery ratio`
        for words in range(_MOST_WORDS_IN_A_TITLE, 1, -1):
            header = [*comment[:-words], " ".join(comment[-words:])]
            if len(header) >= LEAST_CELLS:
                yield header
    if delimiter == "\t" and not comment[0]:  # the mark had a cell to itself
        yield comment[1:]


def _has_values(line: Line) -> bool:
    return len(line.cells) >= LEAST_CELLS and any(map(cells.is_value, line.cells))


def _are_numbered(rows: list[Line], width: int) -> bool:
    """R and pandas count the rows, from 1 and from 0, in a first column that has no title."""
    labels = [row.cells[0] for row in rows if len(row.cells) == width + 1]
    numbers = [str(number) for number in range(len(rows) + 1)]
    return len(rows) > 1 and labels in (numbers[1:], numbers[:-1])
