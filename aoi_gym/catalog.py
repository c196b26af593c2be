"""Five variations of the relay. Each is an ordinary `CustomSystem`, written to be copied and changed.

All have the relay's three actions and its `transmit_cost`, and their state starts with its ages (s, r, d). A relay with
nothing fresher than D is kept as r = d, which changes no cost and keeps the tables small.

To make your own, copy an entry without its `@_entry`, together with the state and the helpers that it uses. Of aoi-gym
they need only `Action`, `Coin`, `CustomSystem` and `RelaySystem`. A copy in this file that keeps its `@_entry` gets a
name for `--system`.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, ParamSpec

import numpy as np

from aoi_gym.model import PARAMETERS, Action, Coin, CustomSystem, RelaySystem, Variation, check_relay
from aoi_gym.support import checks

__all__ = ["bursty", "deadline", "harvesting", "hidden_arrivals", "power_cost"]

O_S, O_R, O_N = map(int, Action)
ACTIONS = ["O_S", "O_R", "O_N"]
AGES = ["s", "r", "d"]

ENTRIES: dict[str, Callable[..., CustomSystem]] = {}
"""The entries by name."""

Arguments = ParamSpec("Arguments")
Maker = Callable[Arguments, CustomSystem]

_MOST = 10**6  # slots of a deadline, or units of a battery


def _entry(**checks_by_name: Callable[[str, Any], object]) -> Callable[[Maker[Arguments]], Maker[Arguments]]:
    """Lists a function in `ENTRIES`, checks its parameters, and has its systems carry their name and parameters."""

    def listed(make: Maker[Arguments]) -> Maker[Arguments]:
        @functools.wraps(make)
        def entry(*args: Arguments.args, **kwargs: Arguments.kwargs) -> CustomSystem:
            call = inspect.signature(make).bind(*args, **kwargs)
            call.apply_defaults()
            relay = check_relay(call.arguments["relay"])
            for name, check in checks_by_name.items():
                call.arguments[name] = check(name, call.arguments[name])
            parameters = tuple((name, _plain(call.arguments[name])) for name in checks_by_name)
            return make(*call.args, **call.kwargs).as_variation(Variation(entry, relay, parameters))

        ENTRIES[make.__name__] = entry
        return entry

    return listed


def _correlation(name: str, value: object) -> float:
    correlation = checks.number(name, value, -np.inf)
    if not 0 <= correlation < 1:
        raise ValueError(f"{name} must be a number in [0, 1), got {value!r}")
    return correlation


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)


class Ages(NamedTuple):
    s: int = 0
    r: int = 1
    d: int = 1


class AgesAndBattery(NamedTuple):
    s: int = 0
    r: int = 1
    d: int = 1
    battery: int = 0


class AgesAndLinks(NamedTuple):
    s: int = 0
    r: int = 1
    d: int = 1
    sd_up: bool = True
    sr_up: bool = True
    rd_up: bool = True


AnyState = Ages | AgesAndBattery | AgesAndLinks


def next_ages(relay: RelaySystem, state: AnyState, action: int, coin: Coin) -> tuple[int, int, int]:
    """The relay's own slot. A link's coin is tossed only where it matters, as each toss doubles the work."""
    s, r, d = state.s, state.r, state.d
    if action == O_S and s < d and coin(relay.p_sd):
        d = s
    elif action == O_S and s < r and coin(relay.p_sr):
        r = s
    elif action == O_R and r < d and coin(relay.p_rd):
        d = r
    return 0 if coin(relay.p) else s + 1, min(r, d) + 1, d + 1


def paid(relay: RelaySystem, action: int) -> float:
    return 0.0 if action == O_N else relay.transmit_cost


def useful_on(relay: RelaySystem) -> Callable[[AnyState], list[bool]]:
    """A node may send when it has something fresher than D. Waiting is useful when none has, or when sending costs."""
    return lambda state: [state.s < state.d, state.r < state.d, state.s >= state.d or relay.transmit_cost > 0]


@_entry(power=lambda name, value: checks.number(name, value, 0, 10, above=True))
def power_cost(relay: RelaySystem, power: float = 2) -> CustomSystem:
    """The relay, where a slot costs the new d to a power.

    Args:
        relay: The arrivals, the links and the transmit cost.
        power: In (0, 10].

    Returns:
        The system.

    Raises:
        ValueError: An argument is outside its range.

    >>> power_cost(RelaySystem(), power=2).outcomes((0, 3, 3), O_N)[0].cost
    16.0
    """

    def slot(state: Ages, action: int, coin: Coin) -> tuple[Ages, float]:
        s, r, d = next_ages(relay, state, action, coin)
        return Ages(s, r, d), d**power + paid(relay, action)

    return CustomSystem(slot, Ages(), ACTIONS, ages=AGES, useful=useful_on(relay))


@_entry(slots=lambda name, value: checks.whole(name, value, 0, _MOST))
def deadline(relay: RelaySystem, slots: int = 8) -> CustomSystem:
    """The relay, where a slot costs 1 if the new d is past a deadline, and else 0.

    Args:
        relay: The arrivals, the links and the transmit cost.
        slots: The highest d that costs nothing.

    Returns:
        The system.

    Raises:
        ValueError: An argument is outside its range.

    >>> deadline(RelaySystem(), slots=8).outcomes((0, 8, 8), O_N)[0].cost
    1.0
    """

    def slot(state: Ages, action: int, coin: Coin) -> tuple[Ages, float]:
        s, r, d = next_ages(relay, state, action, coin)
        return Ages(s, r, d), (d > slots) + paid(relay, action)

    return CustomSystem(slot, Ages(), ACTIONS, ages=AGES, useful=useful_on(relay))


@_entry(
    harvest=lambda name, value: checks.chance(name, value, above=True),
    capacity=lambda name, value: checks.whole(name, value, 1, _MOST),
)
def harvesting(relay: RelaySystem, harvest: float = 0.3, capacity: int = 3) -> CustomSystem:
    """The relay, where S runs on a battery that starts empty. O_S takes one unit, and with none it is O_N.

    Args:
        relay: The arrivals, the links and the transmit cost.
        harvest: The chance that a unit arrives at the end of a slot. In (0, 1].
        capacity: The most units that the battery holds.

    Returns:
        The system.

    Raises:
        ValueError: An argument is outside its range.

    >>> harvesting(RelaySystem(), harvest=0.3, capacity=3).fields
    ('s', 'r', 'd', 'battery')
    """

    def slot(state: AgesAndBattery, action: int, coin: Coin) -> tuple[AgesAndBattery, float]:
        if action == O_S and state.battery == 0:
            action = O_N
        s, r, d = next_ages(relay, state, action, coin)
        battery = state.battery - (action == O_S)
        if battery < capacity and coin(harvest):
            battery += 1
        return AgesAndBattery(s, r, d, battery), d + paid(relay, action)

    def useful(state: AgesAndBattery) -> list[bool]:
        can_broadcast = state.s < state.d and state.battery > 0
        can_forward = state.r < state.d
        return [can_broadcast, can_forward, not can_forward or relay.transmit_cost > 0]  # waiting saves energy

    return CustomSystem(slot, AgesAndBattery(), ACTIONS, ages=AGES, useful=useful)


@_entry(correlation=_correlation, observed=_flag)
def bursty(relay: RelaySystem, correlation: float = 0.7, observed: bool = False) -> CustomSystem:
    """The relay, where each link is a two-state Markov chain (Gilbert-Elliott) that starts up.

    In each slot, a link with the mean q is up with the chance q + correlation × (was up − q).

    Args:
        relay: The arrivals, the links' means and the transmit cost.
        correlation: Of a link's state from one slot to the next, in [0, 1). At 0 the slots are independent.
        observed: Whether agents see the links' states of the last slot: `sd_up`, `sr_up` and `rd_up`.

    Returns:
        The system.

    Raises:
        ValueError: An argument is outside its range.

    >>> bursty(RelaySystem(), correlation=0.7).hidden
    ('sd_up', 'sr_up', 'rd_up')
    """

    def slot(state: AgesAndLinks, action: int, coin: Coin) -> tuple[AgesAndLinks, float]:
        s, r, d, sd_up, sr_up, rd_up = state
        sd_up = coin(relay.p_sd + correlation * (sd_up - relay.p_sd))
        sr_up = coin(relay.p_sr + correlation * (sr_up - relay.p_sr))
        rd_up = coin(relay.p_rd + correlation * (rd_up - relay.p_rd))
        if action == O_S and sd_up:
            d = s
        if action == O_S and sr_up:
            r = s
        if action == O_R and rd_up:
            d = r
        s = 0 if coin(relay.p) else s + 1
        return AgesAndLinks(s, min(r, d) + 1, d + 1, sd_up, sr_up, rd_up), d + 1 + paid(relay, action)

    hidden = [] if observed else ["sd_up", "sr_up", "rd_up"]
    return CustomSystem(slot, AgesAndLinks(), ACTIONS, ages=AGES, hidden=hidden, useful=useful_on(relay))


@_entry()
def hidden_arrivals(relay: RelaySystem) -> CustomSystem:
    """The relay, where agents do not see s, like a base station that polls its sensors.

    Args:
        relay: The arrivals, the links and the transmit cost.

    Returns:
        The system.

    Raises:
        ValueError: `relay` is no `RelaySystem`.

    >>> hidden_arrivals(RelaySystem()).observation_space().shape
    (2,)
    """

    def slot(state: Ages, action: int, coin: Coin) -> tuple[Ages, float]:
        s, r, d = next_ages(relay, state, action, coin)
        return Ages(s, r, d), d + paid(relay, action)

    def useful(state: Ages) -> list[bool]:
        return [True, state.r < state.d, relay.transmit_cost > 0]  # the masks must not give s away

    return CustomSystem(slot, Ages(), ACTIONS, ages=AGES, hidden=["s"], useful=useful)


def build(name: str, relay: RelaySystem, parameters: Mapping[str, Any]) -> CustomSystem:
    """The entry of this name. A parameter that is left out has its default.

    Raises:
        ValueError: The name or a parameter is unknown, or a value is outside its range.

    >>> build("deadline", RelaySystem(), {"slots": 5}) == deadline(RelaySystem(), 5)
    True
    """
    entry = ENTRIES[checks.one_of("catalogue entry", name, ENTRIES)]
    _, *known = inspect.signature(entry).parameters
    if parameters and not known:
        raise ValueError(f"{name} has no parameters, got {', '.join(map(repr, parameters))}")
    for parameter in parameters:
        checks.one_of(f"parameter of {name}", parameter, known)
    return entry(relay, **parameters)


def from_description(description: Mapping[str, Any]) -> CustomSystem:
    """The entry whose `description()` this is. Other keys, such as a source's weight, are ignored.

    Raises:
        ValueError: It describes no entry of the catalogue.

    >>> system = harvesting(RelaySystem(p=0.5), capacity=2)
    >>> from_description(system.description()) == system
    True
    """
    is_complete = isinstance(description, Mapping) and {"catalog", "with", *PARAMETERS} <= description.keys()
    if not is_complete or not isinstance(description["with"], Mapping):
        raise ValueError(f"not the description of a catalogue entry: {description!r:.200}")
    relay = RelaySystem(**{name: description[name] for name in PARAMETERS})
    return build(description["catalog"], relay, description["with"])


def _plain(value: float) -> bool | int | float:
    """One spelling for each value, so that a power of 2 and of 2.0 are stored alike."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    return int(value) if value == int(value) else float(value)
