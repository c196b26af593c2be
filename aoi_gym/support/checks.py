"""Input checks whose messages name the value and what is allowed."""

import difflib
import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path
from typing import Any

_ROUNDING = 1e-12  # far above the error of a few sums, and far below any slip of the hand


def number(name: str, value: Any, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """`value` as a finite float in [low, high], or in (low, high] if `above`."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number and not (isinstance(value, int) and value.bit_length() > 1000) and math.isfinite(value):
        result = float(value)
        if (result > low if above else result >= low) and result <= high:
            return result + 0.0  # no negative zero
    interval = f"{'(' if above else '['}{low:g}, {'inf)' if high == math.inf else f'{high:g}]'}"
    raise ValueError(f"{name} must be a number in {interval}, got {value!r}")


def chance(name: str, value: Any, *, above: bool = False) -> float:
    """`value` as a probability, above 0 if `above`. One that is off by rounding, like 0.3 − 0.1 − 0.2, is clipped."""
    if isinstance(value, Real) and not isinstance(value, Integral):
        for end in (1.0,) if above else (0.0, 1.0):
            if not 0 <= float(value) <= 1 and abs(float(value) - end) <= _ROUNDING:
                return end
    return number(name, value, 0, 1, above=above)


def seed(value: object) -> int | None:
    """A seed of any size, such as `SeedSequence().entropy`, or None for a fresh one."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if is_whole and isinstance(value, Integral | float) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    if value is not None:
        raise ValueError(f"seed must be a whole number of 0 or more, got {value!r}")
    return None


def path(value: str | os.PathLike[str]) -> Path:
    """With `~` expanded, which no shell does in `--out=~/run`."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"a path must be text or a Path, got {value!r}")
    return Path(os.path.expanduser(value))  # noqa: PTH111  (Path's own raises on a file named `~draft`)


def whole(name: str, value: object, low: int, high: int = 2**63 - 1) -> int:
    """`value` as an int in [low, high]. A float such as 1e7 counts."""
    is_whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if is_whole and isinstance(value, Integral | float) and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")


def one_of(kind: str, value: object, known: Collection[str]) -> str:
    """`value` if it is a known name; the message for any other suggests the nearest."""
    if isinstance(value, str) and value in known:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), known, n=1, cutoff=0.5)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise ValueError(f"unknown {kind} {value!r}{hint}; choose from {', '.join(known)}")
