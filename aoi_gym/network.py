"""Several sources on one channel. One node sends in a slot, and each source follows the one-slot rule.

Action 2i is O_S of source i, 2i + 1 is its O_R, and 2N is silence. A single system is the network with N = 1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from aoi_gym.dynamics import O_N, action_masks
from aoi_gym.support import checks, inlined
from aoi_gym.system import RelaySystem, check_system

MAX_SOURCES = 10_000
_MAX_WEIGHT = 1e100  # so that no sum of weights overflows


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Sources that share one channel to one destination, each with a relay buffer of its own.

    Attributes:
        sources: A `RelaySystem` for each.
        weights: How much each one's age and transmit cost count. Above 0, and 1 by default.
        names: For tables and plots. By default "0", "1" and so on.
    """

    sources: tuple[RelaySystem, ...]
    weights: tuple[float, ...]
    names: tuple[str, ...]

    def __init__(
        self, sources: Iterable[RelaySystem], weights: Iterable[float] | None = None, names: Iterable[str] | None = None
    ) -> None:
        sources = _listed("sources", sources)
        count = checks.whole("the number of sources", len(sources), 1, MAX_SOURCES)
        names = tuple(map(str, range(count) if names is None else _listed("names", names, count)))
        for name, source in zip(names, sources, strict=True):
            if not isinstance(source, RelaySystem):
                raise ValueError(f"source {name!r} must be a RelaySystem, got {source!r}")
        given = (1.0,) * count if weights is None else _listed("weights", weights, count)
        weights = tuple(
            checks.number(f"the weight of source {name!r}", weight, 0, _MAX_WEIGHT, above=True)
            for name, weight in zip(names, given, strict=True)
        )
        for field, value in (("sources", sources), ("weights", weights), ("names", names)):
            object.__setattr__(self, field, value)

    def __len__(self) -> int:
        return len(self.sources)

    def __repr__(self) -> str:
        if len(self) > 4:
            return f"<Network of {len(self):,} sources>"
        return f"Network({list(self.sources)}, weights={list(self.weights)})"

    @property
    def can_deliver(self) -> bool:
        """Whether a route leads to D from every source."""
        return all(source.can_deliver for source in self.sources)


Model = RelaySystem | Network
"""What an agent plays on."""


def as_network(model: object) -> Network:
    """A network as it is, and a single system as the network of that one source."""
    if isinstance(model, RelaySystem):
        return Network([model])
    if not isinstance(model, Network):
        raise ValueError(f"system must be a RelaySystem or a Network, such as env.unwrapped.system, got {model!r}")
    return model


def check_network(network: object) -> Network:
    if not isinstance(network, Network):
        raise ValueError(f"network must be a Network, such as Network([RelaySystem()] * 4), got {network!r}")
    return network


def require_one_source(system: object, otherwise: str) -> None:
    if isinstance(system, Network):
        raise ValueError(otherwise)
    check_system(system)


def require_route(model: Model, consequence: str) -> None:
    """Refuses a model in which D can never hear from some source, and names that one."""
    network = as_network(model)
    for name, source in zip(network.names, network.sources, strict=True):
        if not source.can_deliver:
            sender = f"source {name!r}" if model is network else "S"
            raise ValueError(f"{consequence}: no route leads from {sender} to D in {source}")


def parameters_of(sources: Sequence[RelaySystem]) -> NDArray[np.float64]:
    """Shape (5, N): p, p_sd, p_sr, p_rd and transmit_cost."""
    rows = {source: astuple(source) for source in set(sources)}
    return np.array([rows[source] for source in sources]).T.copy()


def shares_of(network: Network) -> NDArray[np.float64]:
    """The weights, scaled to sum to 1."""
    return np.array(network.weights) / sum(network.weights)


def prices_of(network: Network) -> NDArray[np.float64]:
    """What each of the 2N + 1 actions adds to the slot's cost."""
    return np.append(np.repeat(shares_of(network) * parameters_of(network.sources)[4], 2), 0)


@inlined
def own_action(action: Any, source: Any) -> Any:
    """What a network's action means to one source."""
    return action & 1 if action >> 1 == source else O_N


def channel_masks(ages: ArrayLike, transmit_costs: ArrayLike = 0.0) -> NDArray[np.bool_]:
    """The useful actions for ages of shape (..., 3N), as (..., 2N + 1). Silence is useful if it is to every source."""
    ages = np.asarray(ages)
    *batch, width = ages.shape
    own = action_masks(ages.reshape(*batch, width // 3, 3), transmit_costs)
    sending = own[..., :O_N].reshape(*batch, 2 * width // 3)
    return np.concatenate([sending, own[..., O_N].all(axis=-1, keepdims=True)], axis=-1)


def _listed(name: str, values: Any, count: int | None = None) -> tuple[Any, ...]:
    if isinstance(values, str | dict | set) or not isinstance(values, Iterable):
        raise ValueError(f"{name} must be a list, with one entry for each source, got {values!r}")
    listed = tuple(values)
    if count not in (None, len(listed)):
        raise ValueError(f"got {len(listed)} {name} for {count} sources")
    return listed
