"""The subproblem of a relay. Its values are certified, and its tables stay small at any price."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from aoi_gym.exact.bounds.priced import PricedRelay
from aoi_gym.exact.bounds.relay_chain import RelayChain
from aoi_gym.exact.bounds.subproblem import Optimum, Priced, Subproblem, Values
from aoi_gym.exact.bounds.values import ValueTables, action_values_of, shaped_costs, tabulate
from aoi_gym.exact.bounds.window import deliveries_per_transmission, window_of
from aoi_gym.exact.solve import check_solvable, optimum_of
from aoi_gym.model import Actions, Floats, RelaySystem, States

_LEAST_DELIVERY_RATE = 1e-100  # so that the rough rate of a link that all but never works is still a number


class SolvedRelay(PricedRelay, Priced):
    """A priced relay that makes its own table when it is first asked for values."""

    def action_values(self, states: States) -> Floats:
        return action_values_of(self._tables, 0, np.ascontiguousarray(states, np.int64))

    def capped(self, states: States) -> States:
        """Near their caps s and r age for free, which makes silence look too good. So they stop half way there."""
        s, r, d = np.minimum(states, self.window.trusted).T
        r = np.where(r < d, np.minimum(r, self.window.cap_r // 2), r)
        return np.column_stack([np.minimum(s, self.window.cap_s // 2), r, d])

    @cached_property
    def _tables(self) -> ValueTables:
        return tabulate([self], [1.0])


class RelayValues(Values):
    """One table for all relays, so that a thousand different ones take one compiled loop."""

    def __init__(self, relays: Sequence[PricedRelay], shares: Floats) -> None:
        self.tables = tabulate(relays, shares)
        self._links = np.array([relay.source.links for relay in relays])

    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        return shaped_costs(self.tables, self._links, np.ascontiguousarray(states), np.ascontiguousarray(actions))


class RelaySubproblem(Subproblem):
    source: RelaySystem
    price_scale = 1.0  # one slot of age

    def __init__(self, source: RelaySystem) -> None:
        self.source = source
        self._service = 1 / max(deliveries_per_transmission(source), _LEAST_DELIVERY_RATE)

    def solve(self, price: float) -> SolvedRelay:
        return SolvedRelay(self.source, price)

    def rough_rate(self, price: float) -> float:
        """The transmissions of one delivery, over the `rough_cycle` between two."""
        return float(np.power(1 + 2 * (self.source.transmit_cost + price) / self._service, -0.5))

    def cells(self, price: float) -> float:
        return window_of(self.source, price).cells

    def chain(self, solved: Priced, rarity: float) -> RelayChain:
        return RelayChain(self.source, solved.lower, rarity)

    def own_optimum(self) -> Optimum:
        return optimum_of(self.source)

    def check_own_optimum(self) -> None:
        check_solvable(self.source)

    @staticmethod
    def values(solved: Sequence[Priced], shares: Floats) -> RelayValues:
        return RelayValues(cast(Sequence[SolvedRelay], solved), shares)
