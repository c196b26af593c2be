"""What the bounds need from a kind of source.

A source's *subproblem* is that source alone on a channel of its own, where it pays a price for each transmission.
Prices here are in the units of the source's own cost. To bound networks with another kind of source, write these four
classes for it, and name it in `relaxation.subproblem_of`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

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
        error: Roughly by what share the true optimum may be higher, where the table was cut short.
        work: What solving it took, in cells swept. A cell takes a few nanoseconds.
    """

    lower: float
    error: float = 0.0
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


class Spread(NamedTuple):
    """n distributions over a chain's states. The i-th has the entries from `starts[i]` up to `starts[i + 1]`."""

    starts: NDArray[np.int64]
    rows: NDArray[np.int64]
    chances: Floats


class Chain(ABC):
    """A source with finitely many states, as one axis of a joint table.

    Attributes:
        states: Those that it keeps, one to a row.
        actions: Those that an optimal policy may need. The last one is silence.
        is_optimistic: Whether leaving states out can only lower a network's optimum.
        shows_all_costs: Whether finer chains can only add tails, and no cost of a new kind. If so, a joint optimum that
            has stopped rising has settled.
    """

    states: States
    actions: Sequence[int]
    is_optimistic: bool = True
    shows_all_costs: bool = True

    @abstractmethod
    def spread(self, states: States) -> Spread:
        """The rows that stand in for any states."""

    @abstractmethod
    def step(self, states: States, actions: Actions) -> tuple[Floats, Spread]:
        """One slot by the source's true rule, from any states: its expected cost, and the rows of the next state."""


class Subproblem(ABC):
    """One source that pays a price for each transmission.

    Attributes:
        source: The source.
        price_scale: A price at which the source begins to save transmissions.
    """

    source: Source
    price_scale: float

    @abstractmethod
    def solve(self, price: float) -> Priced:
        """Raises a TooLargeError where it can give no lower value."""

    @abstractmethod
    def rough_rate(self, price: float) -> float:
        """Roughly the share of the slots in which the source sends at this price. It tells where to search."""

    @abstractmethod
    def cells(self, price: float) -> float:
        """The size of the table that `solve` needs, as far as that is known beforehand."""

    @abstractmethod
    def chain(self, solved: Priced, rarity: float) -> Chain:
        """The source for a joint table. Ages are merged where their chance is below about `rarity`.

        `solved` is this subproblem at the network's price. It tells how old the source's ages get.

        Raises:
            TooLargeError: No joint table could take it.
        """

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
