"""Names and numbers, as people and programs write them in a cell, and how a message quotes a cell."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Literal

from aoi_experiments.textfile import shortened, visible

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)\s*%?", re.IGNORECASE)
_WITH_THOUSANDS_MARK = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_UNCOMPUTED = re.compile(r"=uncomputed\(([^\t\n]{1,80}?[A-Z]*\d+)\)")

_LONGEST_NORMALISED = 1000  # characters. No name is as long, and normalising can take quadratic time
_LONGEST_SHOWN = 60  # characters, which holds any usual name or title
_MOST_LISTED = 5


def at(row: Sequence[str], column: int) -> str:
    """A row's cell. Programs leave out the empty ones at a row's end."""
    return row[column] if column < len(row) else ""


def name(cell: str) -> str:
    """As it looks: without invisible characters, and alike for composed and for combining accents."""
    return _normalised("NFC", visible(cell)).strip()


def key(cell: str) -> str:
    """A column's title in lower case, with letters and digits alone: `P_SD (%)` is `psd`."""
    return re.sub(r"[\W_]+", "", plain(cell).casefold())


def plain(cell: str) -> str:
    """With the usual forms of full-width characters, no-break spaces and the minus sign."""
    return _normalised("NFKC", cell).replace("−", "-").strip()


def _normalised(form: Literal["NFC", "NFKC"], cell: str) -> str:
    return unicodedata.normalize(form, cell) if len(cell) <= _LONGEST_NORMALISED else cell


# Numbers


def number(cell: str) -> float | None:
    """The number in `0.85`, `0,85` or `85%`, not yet divided by 100. None for any other text."""
    match = _NUMBER.fullmatch(plain(cell))
    return float(match[1].replace(",", ".")) if match else None


def is_numeric(cell: str) -> bool:
    """Whether it holds a number, or a formula that should have given one."""
    return number(cell) is not None or bool(_UNCOMPUTED.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether it is numeric or a truth value, and so no title."""
    return is_numeric(cell) or cell.strip().casefold() in ("true", "false")


def says_percent(cell: str) -> bool:
    return "%" in plain(cell)


def thousands_mark(cell: str) -> str | None:
    """The mark in `1,000` or `1.250`, which may set off thousands as well as decimals."""
    match = _WITH_THOUSANDS_MARK.fullmatch(plain(cell))
    return match[1] if match else None


# Formulas


def uncomputed(address: str) -> str:
    """What stands for a workbook's formula that has no value yet. It is refused only if its value is needed."""
    return f"=uncomputed({address})"


def require_computed(*texts: str) -> None:
    for text in texts:
        if formula := _UNCOMPUTED.search(text):
            raise ValueError(
                f"cell {formula[1]} holds a formula that has not been computed; "
                "open the workbook in a spreadsheet, recalculate it and save it, or write values in place of formulas"
            )


# For messages


def brief(cell: str) -> str:
    """Short, and with nothing that cannot be seen."""
    return shortened(visible(cell).strip(), _LONGEST_SHOWN)


def quoted(cell: str) -> str:
    return repr(brief(cell))


def shown(cell: str) -> str:
    """What a cell is, as in "pdr is 'high'" or "pdr is empty"."""
    if not cell.strip():
        return "empty"
    if visible(cell.strip()) != cell.strip():
        return f"{quoted(cell)} with a control character inside"
    return quoted(cell)


def listed(texts: Sequence[str], most: int = _MOST_LISTED, form: Callable[[str], str] = quoted) -> str:
    """The first few, and the number of the others."""
    first = ", ".join(form(text) for text in texts[:most])
    return first if len(texts) <= most else f"{first} and {len(texts) - most:,} more"
