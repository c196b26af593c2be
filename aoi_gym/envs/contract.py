"""What every environment here has in common: its arguments, and the checks on actions and reset options."""

from collections.abc import Collection
from importlib.util import find_spec
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import NDArray

from aoi_gym.model import PARAMETERS, START, Ages, Network, RelaySystem, check_network, check_relay
from aoi_gym.policies.spaces import MAX_CAP
from aoi_gym.support import checks, compiled

RENDER_MODES = ["ansi", "rgb_array", "human"]
RENDER_FPS = 4
# Gymnasium's checker tries every mode that is listed, so the window is listed only where it can open.
METADATA: dict[str, Any] = {"render_modes": RENDER_MODES[: 3 if find_spec("pygame") else 2], "render_fps": RENDER_FPS}
INFO_KEYS = ("arrival", "relay_received", "destination_received", "aoi")
MAX_START_AGE = 10**12
DEFAULT_NETWORK = Network(
    [RelaySystem(), RelaySystem(0.5, 0.6, 0.0, 0.0), RelaySystem(1.0, 0.1, 0.7, 0.8)], weights=[1, 2, 1]
)


class NotResetError(ResetNeeded, ValueError):
    """Gymnasium's error for a missing reset; also a ValueError, like all bad input."""


class UnknownArgumentError(TypeError, ValueError):
    """Worded as Python's own, which TorchRL looks for before it tries again without the argument."""


def choose_system(system: Any, parameters: dict[str, Any]) -> RelaySystem:
    """The system from an environment's arguments: given whole, or parameter by parameter."""
    if "network" in parameters or isinstance(system, Network):
        raise UnknownArgumentError("AoIRelay-v0 has one source; a network is the argument of aoi_gym:AoINetwork-v0")
    _require_known(parameters, (*PARAMETERS, "system"))
    if system is not None and parameters:
        raise ValueError(f"pass either system or {', '.join(parameters)}, not both")
    return RelaySystem(**parameters) if system is None else check_relay(system)


def choose_network(network: Any, others: dict[str, Any]) -> Network:
    _require_known(others, ("network",))
    return DEFAULT_NETWORK if network is None else check_network(network)


def _require_known(arguments: Collection[str], own: Collection[str]) -> None:
    for name in arguments:
        try:
            checks.one_of("argument", name, (*own, "observation_cap", "render_mode"))
        except ValueError as error:
            raise UnknownArgumentError(f"got an unexpected keyword argument {name!r}: {error}") from None


def check_cap(cap: object) -> int | None:
    return None if cap is None else checks.whole("observation_cap", cap, 1, MAX_CAP)


def check_render_mode(mode: str | None) -> str | None:
    return None if mode is None else checks.one_of("render_mode", mode, RENDER_MODES)


def check_actions(actions: Any, count: int, sources: int = 1) -> NDArray[np.int64]:
    """The actions as a new array."""
    values, silence = np.asarray(actions), 2 * sources
    if (
        count > 1
        and values.shape == (count,)
        and values.dtype == np.int64
        and _all_within(whole := values.copy(), silence)
    ):
        return whole
    if values.size != count or values.shape not in ((), (count,), (count, 1)):
        raise ValueError(f"expected {count} action(s), got an array of shape {values.shape}")
    values = values.reshape(count)
    if values.dtype.kind in "iu" and values.min() >= 0 and values.max() <= silence:
        return values.astype(np.int64)
    for value in values.tolist():
        if value not in range(silence + 1):
            many = f"2i (O_S of source i), 2i + 1 (its O_R) or {silence} (silence)"
            raise ValueError(f"an action is {many if sources > 1 else '0 (O_S), 1 (O_R) or 2 (O_N)'}, got {value!r}")
    return values.astype(np.int64)


@compiled
def _all_within(actions: NDArray[np.int64], highest: int) -> bool:
    signs = 0
    for i in range(len(actions)):
        signs |= actions[i] | (highest - actions[i])
    return signs >= 0


def start_ages(options: dict[str, Any] | None, count: int, sources: int = 1) -> Ages:
    """The (count, 3N) ages that `reset` starts from. Other options are left to the wrappers that they belong to."""
    given, width = (options or {}).get("ages", START * sources), 3 * sources
    rule = f"start ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d <= {MAX_START_AGE:.0e}"
    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.empty(0)
    if values.dtype.kind not in "iuf" or values.shape not in ((width,), (count, width)):
        raise ValueError(f"{rule}{f', {width} in a row' if sources > 1 else ''}, got {given!r}")
    rows = values.reshape(-1, 3)
    in_range = (rows >= START) & (rows <= MAX_START_AGE) & (rows == np.floor(rows))
    valid = in_range.all(axis=1) & (rows[:, 0] <= rows[:, 1:].min(axis=1))
    if not valid.all():
        raise ValueError(f"{rule}, got {tuple(rows[np.argmin(valid)].tolist())}")
    return np.broadcast_to(values, (count, width)).astype(np.int64, order="C")
