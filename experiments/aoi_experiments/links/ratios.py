"""Delivery ratios and counts of packets, from the cells of a table."""

from aoi_experiments.tables import cells

SLIGHT_EXCESS = 1.1
"""Duplicates can take a measured ratio a little above 1."""

LEAST_PERCENTAGE = 2
"""From here on a bare number is no ratio with duplicates, and may be a percentage."""

SIGNAL_BELOW = -1
"""Lower numbers are taken for dBm. −1 itself often marks a link that was not measured."""

NO_RATIO = "so it has no delivery ratio; that needs the packets sent and received, or their quotient"

_OUTCOMES = {"true": 1.0, "yes": 1.0, "y": 1.0, "ok": 1.0, "false": 0.0, "no": 0.0, "n": 0.0, "lost": 0.0}
_MOST_PACKETS = 1e18  # about the range of a 64-bit counter


class Ratios:
    """Reads one column's cells, and remembers what has to be said about them all."""

    def __init__(self, title: str = "pdr", in_percent: bool = False) -> None:
        self._title = cells.brief(title)
        self._in_percent = in_percent
        self._known: dict[str, float] = {}  # cells repeat, so this saves most of the work
        self._largest_without_percent_sign = 0.0
        self._largest_ratio = 0.0

    def read(self, cell: str) -> float:
        """The ratio in `0.85`, `0,85` or `85%`, or a packet's outcome such as `true`."""
        if cell not in self._known:
            self._known[cell] = self.clipped(self._unclipped(cell))
        return self._known[cell]

    def clipped(self, ratio: float) -> float:
        self._largest_ratio = max(self._largest_ratio, ratio)
        return min(ratio, 1.0)

    def conclude(self) -> list[str]:
        """The notes on the whole column. Refuses one that is headed as percent, and seems to hold fractions."""
        if self._in_percent and 0 < self._largest_without_percent_sign <= SLIGHT_EXCESS:
            raise ValueError(
                f"the header says percent, but no {self._title} is clearly above 1; remove its %, or write 0.5%"
            )
        if self._largest_ratio > 1:
            return [f"Ratios of up to {self._largest_ratio:.4g} were clipped to 1."]
        return []

    def _unclipped(self, cell: str) -> float:
        cells.require_computed(cell)
        text = cells.brief(cell)
        value = cells.number(cell)
        if value is None:
            if text.casefold() in _OUTCOMES:
                return _OUTCOMES[text.casefold()]
            raise ValueError(f"{self._title} is {cells.shown(cell)}; write a number such as 0.85 or 85%")
        if not cells.says_percent(cell):
            self._largest_without_percent_sign = max(self._largest_without_percent_sign, value)
        if self._in_percent or cells.says_percent(cell):
            value /= 100
        elif LEAST_PERCENTAGE <= value <= 100:
            raise ValueError(
                f"{self._title} is {text}, which is ambiguous: write {text}% or {value / 100:g}, "
                "or if the whole column is in percent, head it 'pdr %'"
            )
        if not 0 <= value <= SLIGHT_EXCESS:
            hint = "; signal strengths give no delivery ratio" if value < SIGNAL_BELOW else ""
            raise ValueError(f"{self._title} is {text}, but it must lie between 0 and 1, or 0% and 100%{hint}")
        return value + 0.0  # no negative zero


def count(title: str, cell: str) -> float:
    """A number of packets. `1,000` is a thousand, but `1.000` could also be one."""
    mark = cells.thousands_mark(cell)
    value = cells.number(cell.replace(",", "") if mark == "," else cell)
    if value is None or mark == "." or cells.says_percent(cell) or not 0 <= value < _MOST_PACKETS or value % 1:
        cells.require_computed(cell)
        raise ValueError(
            f"{cells.brief(title)} is {cells.shown(cell)}; write a whole number of packets, with no thousands mark"
        )
    return value
