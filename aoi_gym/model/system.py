"""What a relay, a custom system and a network have in common.

A *source* is one sender with its own state and its own rule for a slot. A *system* is what an agent plays on: one
source alone, or a network of them. Code above the model asks a system for what it needs, and never looks at its kind.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from aoi_gym.model.layout import Actions, Flags, Floats, Indices, Layout, States
from aoi_gym.model.spaces import marked

if TYPE_CHECKING:
    from aoi_gym.model.relay import RelaySystem

Numbers = TypeVar("Numbers", bound=NDArray[Any])
Choice = TypeVar("Choice")


class Outcome(NamedTuple):
    """One way in which a slot can end."""

    chance: float
    state: tuple[int, ...]
    cost: float


class System(ABC):
    """What an agent plays on.

    A batch of n states is an integer array of shape (n, `layout.width`), with the sources' fields side by side.
    A batch of actions has the shape (n,), or (n, K) where there are K > 1 channels.
    """

    __slots__ = ("_layout",)  # a cache, which stays out of `vars(system)` and of pickles

    sources: tuple["Source", ...]
    weights: tuple[float, ...]
    names: tuple[str, ...]
    channels: int

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The system as plain data: the entries that stand for it in a JSON file."""

    @property
    def layout(self) -> Layout:
        """Where each source's fields lie in a state, and what each action means."""
        if not hasattr(self, "_layout"):
            object.__setattr__(self, "_layout", Layout(self.sources, self.weights, self.channels))
        return self._layout  # type: ignore[attr-defined]

    @property
    def can_deliver(self) -> bool:
        """Whether a route leads to D from every source."""
        return all(source.can_deliver for source in self.sources)

    @property
    def underlying_relay(self) -> "RelaySystem | None":
        """The relay that it is, or that it varies as an entry of the catalogue."""
        return None

    def settings(self) -> dict[str, Any]:
        """What can be changed by name while an environment runs, besides the whole system."""
        return {}

    def with_setting(self, name: str, value: Any) -> "System":
        """This system with one of its `settings` replaced and checked."""
        raise ValueError(f"{self} has no setting {name!r}")

    def observe(self, states: States, cap: int | None = None) -> States:
        """What an agent sees of these states: the fields that are not hidden, with the ages clipped at `cap`."""
        layout = self.layout
        seen = states[..., layout.observed] if layout.has_hidden_fields else states
        return seen if cap is None else self.clip_ages(seen, cap)

    def clip_ages(self, observations: Numbers, cap: int) -> Numbers:
        """Observations with their ages clipped at `cap`, and the other fields as they are."""
        layout = self.layout
        clipped: Any = np.minimum(observations, cap)
        if layout.relays_only:  # all their fields are ages
            return clipped
        return np.where(layout.is_age[layout.observed], clipped, observations)  # type: ignore[return-value]

    def observation_space(self, cap: int | None = None) -> spaces.Box:
        lows, highs = zip(*(source.observation_bounds(cap) for source in self.sources), strict=True)
        space = spaces.Box(np.concatenate(lows, dtype=np.float32), np.concatenate(highs, dtype=np.float32))
        return space if cap is None else marked(space)

    def action_space(self) -> spaces.Discrete | spaces.MultiDiscrete:
        if self.channels == 1:
            return spaces.Discrete(self.layout.choices)
        return spaces.MultiDiscrete([self.layout.choices] * self.channels)

    def action_masks(self, states: ArrayLike) -> Flags:
        """The useful actions, as (..., choices), or with K channels as the K masks side by side.

        A source *must send* when silence is of no use to it. Silence is useful on the channels that are left over
        when each such source has one.
        """
        states = np.asarray(states)
        batch = states.shape[:-1]
        transmissions, must_send = self._useful_transmissions(states.reshape(-1, self.layout.width))
        masks = np.empty((len(transmissions), self.channels, self.layout.choices), np.bool_)
        masks[:, :, :-1] = transmissions[:, None]
        masks[:, :, -1] = must_send[:, None] <= np.arange(self.channels)
        return masks.reshape(*batch, self.channels * self.layout.choices)

    def _useful_transmissions(self, states: States) -> tuple[Flags, NDArray[np.int64]]:
        """Which transmissions are useful in each state, and how many sources must send."""
        layout = self.layout
        transmissions = np.empty((len(states), layout.silence), np.bool_)
        must_send = np.zeros(len(states), np.int64)
        for group in layout.groups:
            own_states = states[:, group.columns].reshape(-1, len(group.source.fields))
            useful = group.source.useful_actions(own_states)
            useful = useful.reshape(len(states), len(group.members), len(group.source.actions))
            transmissions[:, group.transmissions] = useful[..., :-1].reshape(len(states), len(group.transmissions))
            must_send += np.count_nonzero(~useful[..., -1], axis=1)
        return transmissions, must_send


class Source(System):
    """One sender. On its own it is the system of that one source, on one channel."""

    __slots__ = ()

    weights = (1.0,)
    names = ("0",)
    channels = 1

    fields: tuple[str, ...]
    """The names of the whole numbers that make up its state."""
    start: tuple[int, ...]
    actions: tuple[str, ...]
    """Their names. In a network the last one is silence, and each other one takes a channel."""
    ages: tuple[str, ...]
    """The fields that can grow without limit."""
    hidden: tuple[str, ...]
    """The fields that agents do not see."""
    is_relay: bool
    """Whether this is a `RelaySystem`, whose cost is an age and for which there are tuned paths."""
    transmit_cost: float = 0.0
    """The part of a relay's cost that is not its age. It is 0 for other sources, whose rule gives the whole cost."""

    @property
    def sources(self) -> tuple["Source", ...]:  # type: ignore[override]
        return (self,)

    @property
    def can_deliver(self) -> bool:
        """False only where it is known that nothing can reach D."""
        return True

    def describe(self) -> dict[str, Any]:
        return {"system": self.description()}

    @abstractmethod
    def description(self) -> dict[str, Any]:
        """The source as plain data, also as a row of a network."""

    @abstractmethod
    def outcomes(self, state: tuple[int, ...], action: int) -> Sequence[Outcome]:
        """All the ways in which a slot can end, each with a chance above 0."""

    def outcomes_once(self, state: tuple[int, ...], action: int) -> Sequence[Outcome]:
        """`outcomes`, for a caller that keeps them itself, so that the source need not remember them."""
        return self.outcomes(state, action)

    @abstractmethod
    def check_state(self, value: object) -> tuple[int, ...]:
        """`value` as one of the source's states. Raises ValueError if it cannot be one."""

    @abstractmethod
    def useful_actions(self, states: States) -> Flags:
        """For (n, fields) states, a flag for each action."""

    @abstractmethod
    def observation_bounds(self, cap: int | None) -> tuple[Sequence[float], Sequence[float]]:
        """The lowest and the highest value of each field that is not hidden."""

    def step(self, states: States, actions: Actions, uniforms: Floats) -> tuple[States, Floats]:
        """One slot of n copies: their next states and costs. A uniform number in [0, 1) picks each one's outcome.

        This is the plain way. A kind of source that is stepped much overrides it with a quicker one.
        """
        after = np.empty_like(states)
        costs = np.empty(len(states))
        for copy, state in enumerate(states.tolist()):
            _, after[copy], costs[copy] = pick(self.outcomes(tuple(state), int(actions[copy])), uniforms[copy])
        return after, costs


def pick(outcomes: Sequence[Outcome], uniform: float) -> Outcome:
    """The first outcome at which the summed chances pass `uniform`."""
    total = 0.0
    for outcome in outcomes:
        total += outcome.chance
        if uniform < total:
            return outcome
    return outcomes[-1]  # the chances may sum to just under 1


def copies_by_system(systems: Sequence[System]) -> dict[System, Indices]:
    """Given a system for each copy, the copies that have each one."""
    by_identity = defaultdict(list)  # first, since a large network is slow to hash
    for copy, system in enumerate(systems):
        by_identity[id(system)].append(copy)
    by_equality = defaultdict(list)
    for copies in by_identity.values():
        by_equality[systems[copies[0]]].extend(copies)
    return {system: np.sort(copies) for system, copies in by_equality.items()}


def check_system(system: object) -> System:
    if not isinstance(system, System):
        raise ValueError(
            f"system must be a RelaySystem, a CustomSystem or a Network, such as env.unwrapped.system, got {system!r}"
        )
    return system


def for_kind(system: object, by_kind: Mapping[type[System], Choice]) -> Choice:
    """What a table holds for this system's class. The few places that must know the kinds each have such a table."""
    for kind in type(check_system(system)).__mro__:
        if kind in by_kind:
            return by_kind[kind]
    raise ValueError(f"this takes a {' or a '.join(kind.__name__ for kind in by_kind)}, got {system!r:.200}")


def require_route(system: System, consequence: str) -> None:
    """Refuses a system in which D can never hear from some source, and names that one."""
    for name, source in zip(system.names, system.sources, strict=True):
        if not source.can_deliver:
            sender = "S" if source is system else f"source {name!r}"
            raise ValueError(f"{consequence}: no route leads from {sender} to D in {source}")
