"""A source S, a relay R and a destination D: their parameters, and the rule of one slot.

The state is the three ages (s, r, d) of the freshest update at S, R and D. The rule is `advance`, and it is written
once, as plain arithmetic that serves Python ints, arrays and compiled loops alike.

A slot costs the new d, plus `transmit_cost` if somebody sent. The tuned engines are built on that cost. For any other
cost, write a `CustomSystem`, as `aoi_gym.catalog.power_cost` does.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model.layout import Actions, Flags, Floats, States
from aoi_gym.model.spaces import UNBOUNDED
from aoi_gym.model.system import Outcome, Source
from aoi_gym.support import checks, inlined

Ages = States
"""States of relays: (s, r, d) for each source."""

START = (0, 1, 1)

REALISATIONS = 16
"""A slot's *realisation* is all that chance decides in it, as four bits: the arrival, and the state of each link."""


class Action(IntEnum):
    """Who sends in a slot.

    >>> Action.O_R == 1
    True
    """

    O_S = 0
    """The source broadcasts."""
    O_R = 1
    """The relay forwards."""
    O_N = 2
    """Nobody sends."""


O_S, O_R, O_N = map(int, Action)  # as plain ints, for kernels and hot loops


@dataclasses.dataclass(frozen=True)
class RelaySystem(Source):
    """A source S, a relay R and a destination D on one slotted channel.

    Args:
        p: The chance, per slot, that a new update arrives at S. In (0, 1].
        p_sd: The chance that D hears S (the paper's P1).
        p_sr: The chance that R hears S (P2).
        p_rd: The chance that D hears R (P3).
        transmit_cost: What each O_S or O_R slot costs, in slots of age.

    Raises:
        ValueError: A value is outside its range.

    >>> RelaySystem(p=0.5).links
    (0.2, 0.8, 0.3)
    """

    p: float = 0.8
    p_sd: float = 0.2
    p_sr: float = 0.8
    p_rd: float = 0.3
    transmit_cost: float = 0.0

    fields = ("s", "r", "d")
    start = START
    actions = tuple(action.name for action in Action)
    ages = fields
    hidden = ()
    is_relay = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", checks.chance("p", self.p, above=True))
        for link in ("p_sd", "p_sr", "p_rd"):
            object.__setattr__(self, link, checks.chance(link, getattr(self, link)))
        object.__setattr__(self, "transmit_cost", checks.number("transmit_cost", self.transmit_cost, 0))

    @property
    def links(self) -> tuple[float, float, float]:
        """(p_sd, p_sr, p_rd)."""
        return self.p_sd, self.p_sr, self.p_rd

    @property
    def can_deliver(self) -> bool:
        """Whether any route leads from S to D."""
        return self.p_sd > 0 or (self.p_sr > 0 and self.p_rd > 0)

    @property
    def underlying_relay(self) -> "RelaySystem":
        return self

    def description(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARAMETERS}

    def settings(self) -> dict[str, Any]:
        return self.description()

    def with_setting(self, name: str, value: Any) -> "RelaySystem":
        return dataclasses.replace(self, **{name: value})

    def outcomes(self, state: tuple[int, ...], action: int) -> Sequence[Outcome]:
        s, r, d = state
        chances: dict[tuple[int, ...], float] = defaultdict(float)
        for realisation, chance in enumerate(self._realisation_chances()):
            if chance > 0:
                chances[advance_packed(s, r, d, action, realisation)[:3]] += chance
        paid = 0.0 if action == O_N else self.transmit_cost
        return [Outcome(chance, (s, r, d), d + paid) for (s, r, d), chance in chances.items()]

    def step(self, states: States, actions: Actions, uniforms: Floats) -> tuple[States, Floats]:
        totals = np.cumsum(self._realisation_chances())
        realisations = np.searchsorted(totals / totals[-1], uniforms, side="right")
        s, r, d = states.T
        s, r, d, _, _ = advance_packed(s, r, d, actions, realisations)
        return np.stack([s, r, d], axis=1), d + self.transmit_cost * (actions != O_N)

    def check_state(self, value: object) -> tuple[int, ...]:
        ages = np.asarray(value)
        if ages.shape != (len(START),) or ages.dtype.kind not in "iuf" or not are_ages(ages).all():
            raise ValueError(f"ages (s, r, d) are whole numbers with 0 <= s <= r, s <= d and 1 <= r, d, got {value!r}")
        return tuple(map(int, ages))

    def useful_actions(self, states: States) -> Flags:
        return action_masks(states, self.transmit_cost)

    def action_masks(self, states: ArrayLike) -> Flags:
        return action_masks(states, self.transmit_cost)

    def observation_bounds(self, cap: int | None) -> tuple[Sequence[float], Sequence[float]]:
        if cap is None:
            return START, (UNBOUNDED, UNBOUNDED, UNBOUNDED)
        return (0, 0, 0), (cap, cap, cap)

    def _realisation_chances(self) -> list[float]:
        chances = [1.0]
        for p in (self.p, *self.links):  # from the lowest bit to the highest
            chances = [chance * factor for factor in (1 - p, p) for chance in chances]
        return chances


PARAMETERS = tuple(field.name for field in dataclasses.fields(RelaySystem))


@inlined
def advance(s: Any, r: Any, d: Any, action: Any, arrival: Any, sd_up: Any, sr_up: Any, rd_up: Any) -> tuple[Any, ...]:
    """One slot, given whether an update arrives and which links are up.

    Returns the new ages, then whether R and whether D received something fresher than it had.
    """
    relayed = (action == O_R) & rd_up & (r < d)
    direct = (action == O_S) & sd_up & (s < d)
    overheard = (action == O_S) & sr_up & (s < r)
    return (
        (s + 1) * (1 - arrival),
        r + 1 - overheard * (r - s),
        d + 1 - direct * (d - s) - relayed * (d - r),
        overheard,
        direct | relayed,
    )


@inlined
def pack_realisation(arrival: Any, sd_up: Any, sr_up: Any, rd_up: Any) -> Any:
    return arrival + 2 * sd_up + 4 * sr_up + 8 * rd_up


@inlined
def has_arrival(realisation: Any) -> Any:
    return realisation & 1 > 0


@inlined
def advance_packed(s: Any, r: Any, d: Any, action: Any, realisation: Any) -> tuple[Any, ...]:
    """`advance`, with what chance decides packed into one number."""
    sd_up = realisation & 2 > 0
    sr_up = realisation & 4 > 0
    rd_up = realisation & 8 > 0
    return advance(s, r, d, action, has_arrival(realisation), sd_up, sr_up, rd_up)


def action_masks(ages: ArrayLike, transmit_cost: ArrayLike = 0.0) -> Flags:
    """The useful actions of one relay.

    A node may send when it has something fresher than D. Waiting is useful when nobody has, or when sending costs.

    Args:
        ages: (s, r, d), or a batch of shape (..., 3).
        transmit_cost: That of the system.

    Returns:
        A flag for each of O_S, O_R and O_N, in the shape of `ages`.

    >>> action_masks((0, 2, 5)).tolist()
    [True, True, False]
    """
    ages = np.asarray(ages)
    s, r, d = ages[..., 0], ages[..., 1], ages[..., 2]
    may_wait = (s >= d) | (np.asarray(transmit_cost) > 0)
    return np.stack([s < d, r < d, may_wait], axis=-1)


def are_ages(values: NDArray[Any]) -> Flags:
    """For each three numbers in turn, whether they are a state (s, r, d) that a relay can be in."""
    rows = values.reshape(-1, len(START))
    whole = rows == np.floor(rows)
    freshest_at_s = rows[:, :1] <= rows
    return (whole & (rows >= START) & freshest_at_s).all(axis=1)


def check_relay(system: object) -> RelaySystem:
    if not isinstance(system, RelaySystem):
        raise ValueError(f"system must be a RelaySystem, such as env.unwrapped.system, got {system!r}")
    return system
