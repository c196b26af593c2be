"""The scheduler that we recommend: the channels go to the sources with the highest Whittle indices."""

import functools
import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoi_agents.base import Answer
from aoi_agents.schedulers.network_agent import NetworkAgent
from aoi_agents.schedulers.whittle import relays
from aoi_agents.schedulers.whittle.custom import CustomIndices
from aoi_agents.schedulers.whittle.ladder import UsualPrices, climb
from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds import Subproblems, subproblem_of
from aoi_gym.model import Actions, Ages, Floats, Network, RelaySystem, Source, States, check_relay
from aoi_gym.sampling import CompiledLoop, Realisations

MAX_DIFFERENT_SOURCES = 2000
MAX_CELLS = 400_000_000
"""Of the different relays' tables at their usual prices. That many take a few minutes."""

_INSTEAD = "on relays, Max-Weight needs no preparation"


class Whittle(NetworkAgent):
    """Serves the sources with the highest Whittle indices above 0. It plays relays and custom sources.

    A source's index is its weight times the lowest price per transmission at which it would rather be silent, if it had
    a channel to itself. Preparing it takes a fraction of a second for each different relay, and longer for a custom
    source with many states.

    A source is *indexable* if it would then be silent at every higher price too. The index is defined either way, but
    only an indexable source has the theory on its side. Some relays are not: an old update at R, which a cheap
    broadcast would replace, is worth forwarding once broadcasts are dear. That is known, so `not_indexable` alone says
    it. For a custom source there is also a RuntimeWarning.

    Args:
        network: A `Network`.

    Attributes:
        reads_hidden_fields: True if a source has hidden fields. The scheduler then takes whole states, as in
            `info["state"]`, and knows more than an agent in the environment can.

    Raises:
        ValueError: A source has no route to D, or no finite optimum.
        TooLargeError: There are too many different sources, or their tables are too large.

    >>> scheduler = Whittle(Network([RelaySystem(1, 1, 0, 0), RelaySystem(1, 0.05, 0, 0)]))
    >>> ages = [0, 5, 5, 0, 10, 10]
    >>> scheduler.indices(ages).round().tolist(), int(scheduler(ages))  # O_S of source 0
    ([15.0, 12.0], 0)
    """

    memoryless = True
    known_memoryless = True
    needs_relays = None

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        self.reads_hidden_fields = network.layout.has_hidden_fields
        self.observation_width = network.layout.width
        self._prepared = _prepare(network)
        self._warned: set[Source] = set()
        self._warn_if_not_indexable()

    @property
    def not_indexable(self) -> tuple[str, ...]:
        """The names of the sources that have turned out not to be indexable."""
        custom = {source for source, indices in self._prepared.custom.items() if not indices.is_indexable}
        found = custom | self._prepared.relays_not_indexable
        return tuple(name for name, each in zip(self.system.names, self.system.sources, strict=True) if each in found)

    def indices(self, states: ArrayLike) -> Floats:
        """Each source's index, with its weight: as (N,) for one state, and as (n, N) for a batch."""
        indices, _ = self._look_up(self._as_batch(states))
        return indices if np.ndim(states) == 2 else indices[0]

    def act(self, ages: States) -> Answer:
        layout = self.system.layout
        if layout.relays_only:
            return super().act(ages)
        indices, own_actions = self._look_up(ages)
        winners = np.argsort(-indices, axis=1, kind="stable")[:, : layout.channels]
        transmissions = layout.first_transmission[winners] + np.take_along_axis(own_actions, winners, axis=1)
        sends = np.take_along_axis(indices, winners, axis=1) > 0
        actions = np.full((len(ages), layout.channels), layout.silence)
        actions[:, : winners.shape[1]][sends] = transmissions[sends]
        return actions.reshape(len(ages), *self.action_shape)

    def compiled_loop(self) -> CompiledLoop | None:
        return self.play if self.system.layout.relays_only else None

    def _play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        relays.play(self._prepared.relay_tables, ages, realisations, actions)

    def _look_up(self, states: States) -> tuple[Floats, Actions]:
        """Each source's weighted index and its own action, as (n, N)."""
        layout = self.system.layout
        prepared = self._prepared
        indices = np.empty((len(states), self.sources))
        actions = np.empty(indices.shape, np.int64)
        if members := prepared.relays:
            ages = np.concatenate([states[:, layout.columns(member)] for member in members], axis=1)
            indices[:, members], actions[:, members] = relays.look_up(prepared.relay_tables, np.ascontiguousarray(ages))
        for source, sharing, columns, _ in layout.groups:
            if source in prepared.custom:
                index, action = prepared.custom[source].look_up(states[:, columns].reshape(-1, len(source.fields)))
                indices[:, sharing] = index.reshape(-1, len(sharing)) * np.take(self.system.weights, sharing)
                actions[:, sharing] = action.reshape(-1, len(sharing))
        self._warn_if_not_indexable()
        return indices, actions

    def _warn_if_not_indexable(self) -> None:
        for source, indices in self._prepared.custom.items():
            if not indices.is_indexable and source not in self._warned:
                self._warned.add(source)
                name = self.system.names[self.system.sources.index(source)]
                message = (
                    f"Whittle: source {name!r} is not indexable: in some states it sends at a higher price than one at "
                    "which it is silent. The lower price is its index, so check the gap with aoi_gym.measure"
                )
                warnings.warn(message, RuntimeWarning, stacklevel=3)


class _Prepared(NamedTuple):
    relays: list[int]
    """Which sources are relays. `relay_tables` has them in this order."""
    relay_tables: relays.IndexTables
    relays_not_indexable: set[Source]
    custom: dict[Source, CustomIndices]


@functools.lru_cache(maxsize=1)  # a command makes the scheduler for its table, and again for its charts
def _prepare(network: Network) -> _Prepared:
    """Relays take the tuned path of `relays.py`, and all other sources that of `custom.py`."""
    groups = network.layout.groups
    if len(groups) > MAX_DIFFERENT_SOURCES:
        limit = f"at most {MAX_DIFFERENT_SOURCES:,} different sources"
        raise TooLargeError(f"Whittle takes {limit}, got {len(groups):,}; {_INSTEAD}")
    subproblems = Subproblems(network)
    own_prices = subproblems.own_prices(subproblems.rough_price)
    usual = {source: UsualPrices(min(own_prices[members]), max(own_prices[members])) for source, members, *_ in groups}
    usual_of_relays = {check_relay(source): prices for source, prices in usual.items() if source.is_relay}
    _check_size(network, usual_of_relays)

    lattices: dict[Source, relays.Lattice] = {
        relay: _lattice_of(relay, prices, len(groups)) for relay, prices in usual_of_relays.items()
    }
    custom = {}
    for source, alike, _, _ in groups:
        if source not in lattices:
            ladder = climb(subproblems.each[alike[0]], usual[source], len(groups))
            custom[source] = CustomIndices(source, ladder, usual[source])

    members = [member for member, source in enumerate(network.sources) if source.is_relay]
    tables = relays.tabulate(lattices, [(network.sources[member], network.weights[member]) for member in members])
    return _Prepared(members, tables, {relay for relay, each in lattices.items() if not each.is_indexable}, custom)


def _lattice_of(relay: RelaySystem, usual: UsualPrices, sources: int) -> relays.Lattice:
    """A transmit cost is only a part of the price. So the lattice is made without it, and the look-up takes it off."""
    if relays.has_closed_form(relay):
        return relays.closed_form_lattice(relay)
    free = replace(relay, transmit_cost=0)
    usual = UsualPrices(usual.lowest + relay.transmit_cost, usual.highest + relay.transmit_cost)
    return relays.lattice_of(free, climb(subproblem_of(free), usual, sources), usual)


def _check_size(network: Network, usual: dict[RelaySystem, UsualPrices]) -> None:
    """A custom source's size shows only when it is solved, and its solver then refuses."""
    solved = [source for source in usual if not relays.has_closed_form(source)]
    cells = {source: subproblem_of(source).cells(usual[source].highest) for source in solved}
    if sum(cells.values()) > MAX_CELLS:
        largest = network.names[network.sources.index(max(cells, key=cells.__getitem__))]
        raise TooLargeError(
            f"Whittle needs tables of {sum(cells.values()):.1e} cells, most of all for source {largest!r}, "
            f"and the limit is {MAX_CELLS:.0e}; {_INSTEAD}"
        )
