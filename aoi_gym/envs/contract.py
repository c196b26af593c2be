"""What every environment here has in common: spaces, and the checks on actions and reset options."""

from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from aoi_gym.dynamics import START, Ages
from aoi_gym.support import checks
from aoi_gym.system import RelaySystem, check_system

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4
METADATA: dict[str, Any] = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}
INFO_KEYS = ("arrival", "relay_received", "destination_received", "aoi")
MAX_START_AGE = 10**12


class NotResetError(ResetNeeded, ValueError):
    """Gymnasium's error for a missing reset; also a ValueError, like all bad input."""


def observation_space() -> spaces.Space[Any]:
    # A Box needs finite bounds. No run reaches this one: it lies 285 years away at a million slots a second.
    return spaces.Box(np.array(START, np.float32), np.full(3, 2.0**53, np.float32))


def choose_system(system: RelaySystem | None, parameters: dict[str, Any]) -> RelaySystem:
    """The system from an environment's arguments: given whole, or parameter by parameter."""
    for name in parameters:
        checks.one_of("argument", name, RelaySystem.__dataclass_fields__)
    if system is not None and parameters:
        raise ValueError(f"pass either system or {', '.join(parameters)}, not both")
    return RelaySystem(**parameters) if system is None else check_system(system)


def check_render_mode(mode: str | None) -> str | None:
    return None if mode is None else checks.one_of("render_mode", mode, RENDER_MODES)


def check_actions(actions: Any, count: int) -> NDArray[np.int64]:
    values = np.asarray(actions)
    if values.size != count or values.shape not in ((), (count,), (count, 1)):
        raise ValueError(f"expected {count} action(s), got an array of shape {values.shape}")
    values = values.reshape(count)
    if not (values.dtype.kind in "iu" and values.min() >= 0 and values.max() <= 2):
        for value in values.tolist():
            if value not in (0, 1, 2):
                raise ValueError(f"an action is 0 (O_S), 1 (O_R) or 2 (O_N), got {value!r}")
    return np.ascontiguousarray(values, np.int64)


def start_ages(options: dict[str, Any] | None, count: int) -> Ages:
    """The (count, 3) ages that `reset` starts from. Other options are left to the wrappers that they belong to."""
    given = (options or {}).get("ages", START)
    rule = f"start ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d <= {MAX_START_AGE:.0e}"
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.empty(0)
    if values.dtype.kind not in "iuf" or values.shape not in ((3,), (count, 3)):
        raise ValueError(f"{rule}, got {given!r}")
    rows = values.reshape(-1, 3)
    in_range = (rows >= START) & (rows <= MAX_START_AGE) & (rows == np.floor(rows))
    valid = in_range.all(axis=1) & (rows[:, 0] <= rows[:, 1:].min(axis=1))
    if not valid.all():
        raise ValueError(f"{rule}, got {tuple(rows[np.argmin(valid)].tolist())}")
    return np.broadcast_to(rows, (count, 3)).astype(np.int64, order="C")
