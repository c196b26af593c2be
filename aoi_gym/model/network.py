"""Several sources that share one or more channels to one destination."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model.layout import Flags, States
from aoi_gym.model.relay import O_N, action_masks
from aoi_gym.model.relays import by_source
from aoi_gym.model.system import Source, System, check_system
from aoi_gym.support import checks

MAX_SOURCES = 10_000
MAX_CHANNELS = MAX_SOURCES
_MAX_WEIGHT = 1e100  # so that no sum of weights overflows
_MOST_SHOWN = 4  # sources in a repr
_NAMES_OF_SILENCE = {"idle", "noop", "none", "nothing", "o_n", "off", "silence", "silent", "skip", "sleep", "wait"}


@dataclass(frozen=True, init=False, repr=False)
class Network(System):
    """Sources that share the channels to one destination. A slot costs the weighted mean of their costs.

    A custom source's last action is its silence, and each other one takes a channel. There is a RuntimeWarning if the
    actions' names suggest another order.

    Args:
        sources: A `RelaySystem` or a `CustomSystem` for each.
        weights: How much each one's cost counts. Above 0, and 1 by default.
        names: For tables and plots. By default "0", "1" and so on.
        channels: How many sources can send in one slot, with no interference.

    Raises:
        ValueError: A source, a weight or the number of channels is not valid, or the lists differ in length.

    >>> from aoi_gym import RelaySystem
    >>> network = Network([RelaySystem(), RelaySystem(p=0.3)], weights=[2, 1])
    >>> len(network), network.names
    (2, ('0', '1'))
    """

    sources: tuple[Source, ...]
    weights: tuple[float, ...]
    names: tuple[str, ...]
    channels: int = 1

    def __init__(
        self,
        sources: Iterable[Source],
        weights: Iterable[float] | None = None,
        names: Iterable[str] | None = None,
        channels: int = 1,
    ) -> None:
        sources = _listed("sources", sources)
        count = checks.whole("the number of sources", len(sources), 1, MAX_SOURCES)
        names = tuple(map(str, range(count) if names is None else _listed("names", names, count)))
        weights = (1.0,) * count if weights is None else _listed("weights", weights, count)
        object.__setattr__(self, "sources", tuple(map(_check_source, names, sources)))
        object.__setattr__(self, "weights", tuple(map(_check_weight, names, weights)))
        object.__setattr__(self, "names", names)
        object.__setattr__(self, "channels", checks.whole("channels", channels, 1, MAX_CHANNELS))
        if self.channels < count:
            for actions in {source.actions for source in self.sources}:
                _warn_of_misplaced_silence(actions)

    def __len__(self) -> int:
        return len(self.sources)

    def __repr__(self) -> str:
        if len(self) > _MOST_SHOWN:
            channels = f" on {self.channels:,} channels" if self.channels > 1 else ""
            return f"<Network of {len(self):,} sources{channels}>"
        channels = f", channels={self.channels}" if self.channels > 1 else ""
        return f"Network({list(self.sources)}, weights={list(self.weights)}{channels})"

    def describe(self) -> dict[str, Any]:
        rows = [
            {"name": name, **source.description(), "weight": weight}
            for name, source, weight in zip(self.names, self.sources, self.weights, strict=True)
        ]
        if self.channels == 1:
            return {"network": rows}
        return {"network": rows, "channels": self.channels}

    def settings(self) -> dict[str, Any]:
        """A parameter that all sources have is a tuple, with a value for each."""
        own = [source.settings() for source in self.sources]
        shared = [name for name in own[0] if all(name in each for each in own)]
        parameters = {name: tuple(each[name] for each in own) for name in shared}
        return {**parameters, "network": self, "weights": self.weights}

    def with_setting(self, name: str, value: Any) -> "Network":
        """For a parameter of the sources, one number serves them all."""
        if name == "network":
            return check_network(value)
        if name == "weights":
            return replace(self, weights=value)
        values = list(value) if np.ndim(value) else [value] * len(self)
        if len(values) != len(self):
            raise ValueError(f"{name} takes one number, or one for each of the {len(self)} sources, got {value!r}")
        sources = [source.with_setting(name, each) for source, each in zip(self.sources, values, strict=True)]
        return replace(self, sources=sources)  # type: ignore[arg-type]

    def _useful_transmissions(self, states: States) -> tuple[Flags, NDArray[np.int64]]:
        """Relays take one batch even where they differ, so that a thousand of them cost no thousand calls."""
        layout = self.layout
        if not layout.relays_only:
            return super()._useful_transmissions(states)
        useful = action_masks(by_source(states), layout.transmit_costs)
        return useful[..., :O_N].reshape(len(states), layout.silence), np.count_nonzero(~useful[..., O_N], axis=1)


def as_network(system: object) -> Network:
    """A network as it is, and one source as the network of that source alone."""
    if isinstance(system, Network):
        return system
    return Network(check_system(system).sources)


def check_network(network: object) -> Network:
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, such as Network([RelaySystem()] * 4), got {network!r}")
    return network


def _check_source(name: str, source: object) -> Source:
    if not isinstance(source, Source):
        raise ValueError(f"source {name!r} must be a RelaySystem or a CustomSystem, got {source!r}")
    if len(source.actions) < 2:
        raise ValueError(f"source {name!r} cannot send: its only action, {source.actions[0]!r}, counts as silence")
    return source


def _warn_of_misplaced_silence(actions: tuple[str, ...]) -> None:
    """Many people number idling as 0. The last action would then send without a channel, and all costs be too low."""
    silent = [action for action in actions if action.lower() in _NAMES_OF_SILENCE]
    if silent and actions[-1] not in silent:
        message = (
            f"in a network a source's last action is its silence, so {actions[-1]!r} needs no channel and "
            f"{silent[0]!r} takes one. If {silent[0]!r} is the silence, make it the last action"
        )
        warnings.warn(message, RuntimeWarning, stacklevel=3)


def _check_weight(name: str, weight: object) -> float:
    return checks.number(f"the weight of source {name!r}", weight, 0, _MAX_WEIGHT, above=True)


def _listed(name: str, values: object, count: int | None = None) -> tuple[Any, ...]:
    if isinstance(values, str | dict | set) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list, with one entry for each source, got {values!r}")
    listed = tuple(values)
    if count not in (None, len(listed)):
        raise ValueError(f"got {len(listed)} {name} for {count} sources")
    return listed
