"""The scheduler that judges every source at one price, that of the lower bound."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aoi_agents.schedulers.network_agent import NO_TIE, NetworkAgent, clear_ranking, rank
from aoi_gym.exact.bounds import ValueTables, relax, relay_action_values
from aoi_gym.model import O_R, O_S, Actions, Ages, Floats, Network, ages_of, silence, transmission
from aoi_gym.sampling import Realisations, advance_relays
from aoi_gym.support import compiled, inlined


class PriceIndex(NetworkAgent):
    """Serves the largest w·(Q(O_N) − min(Q(O_S), Q(O_R))), by each source's own problem at the price of the bound.

    A channel stays silent only if no source would gain even with the price left aside.

    Its weakness is a weak link. Such a source's gain rises so steeply with its age that it keeps the channel while
    the others age, and the average can be twice that of `Whittle`.

    Args:
        network: A `Network` of relays.

    Attributes:
        price: The λ of `lower_bound`.

    Raises:
        ValueError: A source is no relay, or has no route to D.
        TooLargeError: The network is past the limits of `lower_bound`.

    >>> from aoi_gym import RelaySystem
    >>> int(PriceIndex(Network([RelaySystem(1, 0.5, 0, 0)] * 3))([0, 3, 3, 0, 7, 7, 0, 1, 1]))  # O_S of source 1
    2
    """

    known_memoryless = True
    needs_relays = "it reads the tables that the bound keeps for relays"

    def __init__(self, network: Network) -> None:
        super().__init__(network)
        relaxation = relax(network)
        self.price = relaxation.price
        self._tables = relaxation.relay_tables

    @cached_property
    def _tables(self) -> ValueTables:
        """Only a scheduler that was unpickled can lack them."""
        return relax(self.system).relay_tables

    def _play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        _play(self._tables, self.price / sum(self.system.weights), ages, realisations, actions)


@compiled
def _play(tables: ValueTables, price: float, ages: Ages, realisations: Realisations, actions: Actions) -> None:
    """Most sources are far too fresh to send, and are looked at only if they could still win a channel.

    On a hundred sources that halves the time.
    """
    sources, lines, cells = tables
    best_of_the_fresh = -np.inf
    for source in sources:
        first = source["first"]
        if first > 1:
            best_of_the_fresh = max(best_of_the_fresh, _index(source, lines, cells, 0, first, first - 1)[0])

    best = np.empty(actions.shape[1])
    for slot in range(len(actions)):
        row = ages[slot]
        chosen = actions[slot]
        clear_ranking(best, chosen, -price, silence(len(sources)))  # below that, sending loses even if it is free
        for looks_at_fresh in (False, True):
            if looks_at_fresh and best[-1] > best_of_the_fresh:
                break
            for i in range(len(sources)):
                s, r, d = ages_of(row, i)
                is_fresh = (d < sources[i]["first"]) & (r >= d)
                if (s < d) & (is_fresh == looks_at_fresh):
                    index, route = _index(sources[i], lines, cells, s, r, d)
                    if index > best[-1]:
                        rank(best, chosen, index, transmission(i, route), NO_TIE)
        if len(realisations):
            advance_relays(row, chosen, realisations[slot], ages[slot + 1])


@inlined
def _index(source: np.void, lines: Floats, cells: NDArray[np.float32], s: int, r: int, d: int) -> tuple[float, int]:
    """What the source gains by sending at the price, and its better route."""
    broadcast, forward, idle = relay_action_values(source, lines, cells, s, r, d)
    route = O_R if r < d and forward < broadcast else O_S
    return source["share"] * (idle - min(broadcast, forward)), route
