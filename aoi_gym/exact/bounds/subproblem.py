"""What the bounds need from a kind of source.

A source's *subproblem* is that source alone on a channel of its own, where it pays a price for each transmission.
Prices here are in the units of the source's own cost. To bound networks with another kind of source, write these three
classes for it, and name it in `relaxation.subproblem_of`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol

from aoi_gym.model import Actions, Floats, Source, States


class Optimum(Protocol):
    """What `solve` gives for one source."""

    @property
    def lower(self) -> float: ...

    def regret_of(self, states: States, actions: Actions) -> Floats: ...


class Priced(ABC):
    """A subproblem, solved at one price.

    Attributes:
        lower: Its optimal average cost with the price, from below.
        work: What solving it took, in cells swept. A cell takes a few nanoseconds.
    """

    lower: float
    work: int

    @abstractmethod
    def action_values(self, states: States) -> Floats:
        """Q of each action with its price, as (n, actions), at any states. Only differences within a row count."""

    @abstractmethod
    def capped(self, states: States) -> States:
        """The states with their ages clipped where the table ends. Past that, the action values are only a guess."""


class Values(ABC):
    """The relative values h of all of a network's sources of one kind, at one price."""

    @abstractmethod
    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        """For each row, the sum over the sources of share × (cost + price + E[h(x′)] − h(x)).

        `states` has their fields side by side, and `actions` a column for each one's own action.
        """


class Subproblem(ABC):
    """One source that pays a price for each transmission.

    Attributes:
        source: The source.
        is_certified: Whether `Priced.lower` is proven to be a lower value, and has not merely converged.
        price_scale: A price at which the source begins to save transmissions.
    """

    source: Source
    is_certified: bool
    price_scale: float

    @abstractmethod
    def solve(self, price: float) -> Priced: ...

    @abstractmethod
    def rough_rate(self, price: float) -> float:
        """Roughly the share of the slots in which the source sends at this price. It tells where to search."""

    @abstractmethod
    def cells(self, price: float) -> float:
        """The size of the table that `solve` needs, as far as that is known beforehand."""

    @abstractmethod
    def own_optimum(self) -> Optimum:
        """The source's optimum where transmissions have no price."""

    @abstractmethod
    def check_own_optimum(self) -> None:
        """Raises what `own_optimum` would, as far as that can be told without solving."""

    @staticmethod
    @abstractmethod
    def values(solved: Sequence[Priced], shares: Floats) -> Values:
        """The values of several solved subproblems of this kind, each with its share of the weight."""
