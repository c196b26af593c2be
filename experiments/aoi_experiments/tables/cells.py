"""Names and numbers, as people and programs write them in a cell."""

import re
import unicodedata

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?)\s*%?", re.IGNORECASE)


def name(cell: str) -> str:
    """The same name can be typed with composed or with combining accents."""
    return unicodedata.normalize("NFC", cell).strip()


def key(cell: str) -> str:
    """A column's title in lower case, with letters and digits alone: `P_SD (%)` is `psd`."""
    return re.sub(r"[\W_]+", "", _plain(cell).casefold())


def number(cell: str) -> float | None:
    """The number in `0.85`, `0,85` or `85%`, not yet divided by 100. None for any other text."""
    match = _NUMBER.fullmatch(_plain(cell))
    return float(match[1].replace(",", ".")) if match else None


def is_value(cell: str) -> bool:
    return number(cell) is not None or cell.strip().casefold() in ("true", "false")


def says_percent(cell: str) -> bool:
    return "%" in _plain(cell)


def thousands_mark(cell: str) -> str | None:
    """The mark in `1,000` or `1.250`, which may set off thousands as well as decimals."""
    match = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", _plain(cell))
    return match[1] if match else None


def shown(cell: str) -> str:
    """For a message."""
    return repr(cell.strip()[:40]) if cell.strip() else "empty"


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
