"""Input checks whose messages name the value and what is allowed."""

import difflib
import math
import os
from collections.abc import Collection
from numbers import Integral, Real
from pathlib import Path

_ROUNDING = 1e-12  # far above the error of a few sums, and far below any slip of the hand


def number(name: str, value: object, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """`value` as a finite float in [low, high], or in (low, high] if `above`."""
    result = _as_finite_float(value)
    if result is not None and low <= result <= high and not (above and result == low):
        return result + 0.0  # no negative zero
    opening = f"({low:g}" if above else f"[{low:g}"
    closing = "inf)" if high == math.inf else f"{high:g}]"
    raise ValueError(f"{name} must be a number in {opening}, {closing}, got {value!r}")


def chance(name: str, value: object, *, above: bool = False) -> float:
    """`value` as a probability, above 0 if `above`. One that is off by rounding, like 0.3 − 0.1 − 0.2, is clipped."""
    result = _as_finite_float(value)
    if result is not None and 1 < result <= 1 + _ROUNDING:
        return 1.0
    if result is not None and -_ROUNDING <= result < 0 and not above:
        return 0.0
    return number(name, value, 0, 1, above=above)


def whole(name: str, value: object, low: int, high: int = 2**63 - 1) -> int:
    """`value` as an int in [low, high]. A float such as 1e7 counts."""
    result = _as_int(value)
    if result is None or not low <= result <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return result


def seed(value: object) -> int | None:
    """A seed of any size, such as `SeedSequence().entropy`, or None for a fresh one."""
    if value is None:
        return None
    result = _as_int(value)
    if result is None or result < 0:
        raise ValueError(f"seed must be a whole number of 0 or more, got {value!r}")
    return result


def path(value: str | os.PathLike[str]) -> Path:
    """With `~` expanded, which no shell does in `--out=~/run`."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"a path must be text or a Path, got {value!r}")
    return Path(os.path.expanduser(value))  # noqa: PTH111  (Path's own raises on a file named `~draft`)


def one_of(kind: str, value: object, known: Collection[str]) -> str:
    """`value` if it is a known name; the message for any other suggests the nearest."""
    if isinstance(value, str) and value in known:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), known, n=1, cutoff=0.5)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    raise ValueError(f"unknown {kind} {value!r}{hint}; choose from {', '.join(known)}")


def _as_finite_float(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, Real):
        return None
    try:
        result = float(value)
    except OverflowError:  # an int of hundreds of digits
        return None
    return result if math.isfinite(result) else None


def _as_int(value: object) -> int | None:
    if isinstance(value, bool):
        return None
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        return int(value)
    return None
