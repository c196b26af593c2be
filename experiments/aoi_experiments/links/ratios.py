"""Delivery ratios from the cells of a table."""

from aoi_experiments.tables import cells

SLIGHT_EXCESS = 1.1
"""Duplicates can take a measured ratio a little above 1."""

NO_RATIO = "so it has no delivery ratio; that needs the packets sent and received, or their quotient"
_OUTCOMES = dict.fromkeys(("true", "yes", "y", "ok"), 1.0) | dict.fromkeys(("false", "no", "n", "lost"), 0.0)


class Ratios:
    """Reads one column's cells, and remembers what has to be said about them all."""

    def __init__(self, title: str = "pdr", in_percent: bool = False) -> None:
        self._title, self._in_percent = title, in_percent
        self._known: dict[str, float] = {}  # cells repeat, so this saves most of the work
        self._largest_bare, self._clipped = 0.0, 0.0

    def __call__(self, cell: str) -> float:
        """`0.85`, `0,85` or `85%`."""
        if (ratio := self._known.get(cell)) is None:
            self._known[cell] = ratio = self.clipped(self._read(cell))
        return ratio

    def clipped(self, ratio: float) -> float:
        self._clipped = max(self._clipped, ratio)
        return min(ratio, 1.0)

    def notes(self) -> list[str]:
        if self._in_percent and 0 < self._largest_bare <= SLIGHT_EXCESS:
            raise ValueError(
                f"the header says percent, but no {self._title} is clearly above 1; remove its %, or write 0.5%"
            )
        return [f"Ratios of up to {self._clipped:.4g} were clipped to 1."] if self._clipped > 1 else []

    def _read(self, cell: str) -> float:
        title, text = self._title, cell.strip()
        if (value := cells.number(cell)) is None:
            if text.casefold() in _OUTCOMES:
                return _OUTCOMES[text.casefold()]
            raise ValueError(f"{title} is {cells.shown(cell)}; write a number such as 0.85 or 85%")
        if not cells.says_percent(cell):
            self._largest_bare = max(self._largest_bare, value)
        if self._in_percent or cells.says_percent(cell):
            value /= 100
        elif 2 <= value <= 100:
            raise ValueError(
                f"{title} is {text}, which is ambiguous: write {text}% or {value / 100:g}, "
                "or if the whole column is in percent, head it 'pdr %'"
            )
        if not 0 <= value <= SLIGHT_EXCESS:
            signal = "; signal strengths give no delivery ratio" if value < -1 else ""
            raise ValueError(f"{title} is {text}, but it must lie between 0 and 1, or 0% and 100%{signal}")
        return value + 0.0


def count(title: str, cell: str) -> float:
    """A number of packets."""
    value = cells.number(cell.replace(mark, "") if (mark := cells.thousands_mark(cell)) == "," else cell)
    if mark == "." or value is None or not 0 <= value < 1e18 or value % 1 or cells.says_percent(cell):
        raise ValueError(f"{title} is {cells.shown(cell)}; write a whole number of packets, with no thousands mark")
    return value
