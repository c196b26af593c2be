"""Checks what an environment is handed: its arguments, the actions, and the options of a reset."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from aoi_gym.model import (
    AGES_PER_SOURCE,
    MAX_CAP,
    PARAMETERS,
    Actions,
    CustomSystem,
    Network,
    RelaySystem,
    States,
    System,
    are_ages,
    check_network,
    check_relay,
)
from aoi_gym.support import checks, compiled

MAX_START_AGE = 10**12

DEFAULT_NETWORK = Network(
    [RelaySystem(), RelaySystem(0.5, 0.6, 0.0, 0.0), RelaySystem(1.0, 0.1, 0.7, 0.8)], weights=[1, 2, 1]
)

_WHICH_ID = (
    "a RelaySystem is the system of aoi_gym:AoIRelay-v0, a CustomSystem the system of aoi_gym:AoICustom-v0, "
    "and a Network the network of aoi_gym:AoINetwork-v0"
)


class NotResetError(ResetNeeded, ValueError):
    """Gymnasium's error for a missing reset; also a ValueError, like all bad input."""


class UnknownArgumentError(TypeError, ValueError):
    """Worded as Python's own, which TorchRL looks for before it tries again without the argument."""


def choose_relay(system: object, parameters: Mapping[str, Any]) -> RelaySystem:
    """The system of `AoIRelay-v0`: given whole, or parameter by parameter."""
    if "network" in parameters or isinstance(system, Network | CustomSystem):
        raise UnknownArgumentError(f"AoIRelay-v0 has one relayed source: {_WHICH_ID}")
    _require_known(parameters, (*PARAMETERS, "system"))
    if system is None:
        return RelaySystem(**parameters)
    if parameters:
        raise ValueError(f"pass either system or {', '.join(parameters)}, not both")
    return check_relay(system)


def choose_network(network: object, others: Mapping[str, Any]) -> Network:
    if "channels" in others:
        raise UnknownArgumentError("the channels are part of the network: pass network=Network(sources, channels=K)")
    _require_known(others, ("network",))
    return DEFAULT_NETWORK if network is None else check_network(network)


def choose_custom(system: object, others: Mapping[str, Any]) -> CustomSystem:
    _require_known(others, ("system",))
    if not isinstance(system, CustomSystem):
        raise ValueError(f"AoICustom-v0 needs system=CustomSystem(...), got {system!r:.200}; {_WHICH_ID}")
    return system


def _require_known(arguments: Collection[str], own: Collection[str]) -> None:
    for name in arguments:
        try:
            checks.one_of("argument", name, (*own, "observation_cap", "render_mode"))
        except ValueError as error:
            raise UnknownArgumentError(f"got an unexpected keyword argument {name!r}: {error}") from None


def check_cap(cap: object) -> int | None:
    return None if cap is None else checks.whole("observation_cap", cap, 1, MAX_CAP)


def check_seed(seed: object) -> int | None:
    """A plain int is left to Gymnasium, whose own error for a negative one is part of its interface."""
    return seed if type(seed) is int else checks.seed(seed)


def check_actions(actions: ArrayLike, copies: int, system: System) -> Actions:
    """An action for each copy, as a new array of shape (copies,), or (copies, K)."""
    layout = system.layout
    shape = (copies, *layout.action_shape)
    values = np.asarray(actions)
    if values.shape == shape and values.dtype == np.int64 and copies > 1:  # the usual case, in a tenth of the time
        whole = values.copy()
        if _all_within(whole.ravel(), layout.silence):
            return whole

    if not _fits(values.shape, copies, system.channels):
        each = f" of {system.channels} numbers, one for each channel" if system.channels > 1 else ""
        raise ValueError(f"expected {copies} action(s){each}, got an array of shape {values.shape}")
    if not (values.dtype.kind in "iu" and values.min() >= 0 and values.max() <= layout.silence):
        for value in values.ravel().tolist():
            if value not in range(layout.choices):
                raise ValueError(f"an action is {_meaning_of_actions(system)}, got {value!r}")
    return values.reshape(shape).astype(np.int64, order="C")


def _fits(shape: tuple[int, ...], copies: int, channels: int) -> bool:
    """An axis of length 1 may be left out."""
    full = (copies, channels)
    return shape in (full, tuple(length for length in full if length > 1)) or (shape == (1,) and full == (1, 1))


def _meaning_of_actions(system: System) -> str:
    silence = system.layout.silence
    if len(system.sources) == 1:
        *others, last = (f"{number} ({name})" for number, name in enumerate(system.sources[0].actions))
        return f"{', '.join(others)} or {last}" if others else last
    if system.layout.relays_only:
        return f"2i (O_S of source i), 2i + 1 (its O_R) or {silence} (silence)"
    return f"0 to {silence - 1} (the transmissions, source by source) or {silence} (silence)"


@compiled
def _all_within(actions: Actions, highest: int) -> bool:
    """Without a branch, so that it vectorises: a number outside sets the sign bit."""
    signs = 0
    for i in range(len(actions)):
        signs |= actions[i] | (highest - actions[i])
    return signs >= 0


def start_states(options: Mapping[str, Any] | None, copies: int, system: System) -> States:
    """The states that `reset` starts from. Other options are left to the wrappers that they belong to."""
    options = options or {}
    layout = system.layout
    if "ages" in options and not layout.relays_only:
        raise ValueError('this system has more to its state than (s, r, d); start it with options={"state": ...}')
    given = options.get("ages", options.get("state"))
    if given is None and "ages" not in options:
        return np.tile(layout.start, (copies, 1))

    try:
        values = np.asarray(given)
    except ValueError:  # ragged
        values = np.empty(0)
    has_the_shape = values.shape in ((layout.width,), (copies, layout.width))
    check = _check_start_ages if layout.relays_only else _check_start_fields
    check(given, values if has_the_shape else None, system)
    return np.broadcast_to(values, (copies, layout.width)).astype(np.int64, order="C")


def _check_start_ages(given: object, values: States | None, system: System) -> None:
    rule = f"start ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d <= {MAX_START_AGE:.0e}"
    if values is None or values.dtype.kind not in "iuf":
        count = f", {system.layout.width} in a row" if len(system.sources) > 1 else ""
        raise ValueError(f"{rule}{count}, got {given!r}")
    rows = values.reshape(-1, AGES_PER_SOURCE)
    valid = are_ages(rows) & (rows <= MAX_START_AGE).all(axis=1)
    if not valid.all():
        raise ValueError(f"{rule}, got {tuple(rows[np.argmin(valid)].tolist())}")


def _check_start_fields(given: object, values: States | None, system: System) -> None:
    layout = system.layout
    if values is None or not _are_whole_numbers(values):
        raise ValueError(f"a start state is {layout.width} whole number(s), one for each field, got {given!r:.200}")
    for row in np.unique(values.reshape(-1, layout.width).astype(np.int64), axis=0):
        for index, source in enumerate(system.sources):
            source.check_state(row[layout.columns(index)].tolist())


def _are_whole_numbers(values: States) -> bool:
    if values.dtype.kind not in "biuf":
        return False
    numbers = values.astype(np.float64)
    return bool(np.all((numbers == np.floor(numbers)) & (abs(numbers) <= MAX_START_AGE)))
