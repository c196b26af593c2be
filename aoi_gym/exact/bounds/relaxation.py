"""The Lagrangian relaxation of a network, which gives the price bound.

Drop the rule that at most K sources send in a slot, and charge λ ≥ 0 for each transmission instead. The sources then
separate. Source i, with the weight wᵢ, is alone with the price λ/wᵢ, and its optimum there is gᵢ(λ). A real policy
pays at most K·λ a slot, so its average cost is at least the *dual value*

    (Σ wᵢ·gᵢ(λ) − K·λ) / Σ wᵢ.

That holds at every price, so a search that stops early still gives a bound. The dual value is concave in λ, and peaks
where the sources together just fill the channels.

The code works with the *unit price* λ / Σ wᵢ, and with the weights' shares.
"""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds.relay_subproblem import RelaySubproblem, RelayValues
from aoi_gym.exact.bounds.subproblem import Priced, Subproblem, Values
from aoi_gym.exact.bounds.values import ValueTables
from aoi_gym.model import Actions, Floats, Network, Source, States, check_relay

MAX_BOUNDED_SOURCES = 2000
MAX_CELLS = 400_000_000
"""Of all subproblems' tables at one price. They take up to four bytes a cell."""

# The search runs over √λ, in which the dual value is close to a parabola.
_REACH = 1.4  # the first interval ends at this multiple of the guess, which is seldom a third too low
_PRECISION = 2e-3  # relative to the guess. The dual value is flat at its peak, so it is then right to about 1e-5
_AT_THE_END = 0.98  # a peak past this share of the interval may lie outside it
_AT_THE_START = 1 / 50  # a peak below this share of the guess may lie at the price 0
_USUAL_PRICES = 8  # that a search tries, for the progress display

_LEAST_SHARE = 1e-100  # so that a source's own price stays finite
_GUESS_STEP = 4  # the factor between the prices that bracket the guess
_INSTEAD = "aoi_gym.simulate still gives any policy's average, and Max-Weight needs no bound"

Progress = Callable[[int, int], None]
"""Called with the work done and the work expected."""


def subproblem_of(source: Source) -> Subproblem:
    """The subproblem of any source. This is the one place that chooses by its kind."""
    return RelaySubproblem(check_relay(source))


class Subproblems:
    """Those of a network's sources. Equal sources share one, and with equal weights they are solved once."""

    def __init__(self, network: Network) -> None:
        distinct = {source: subproblem_of(source) for source in set(network.sources)}
        self.network = network
        self.each = [distinct[source] for source in network.sources]
        self._shares: list[float] = np.maximum(network.layout.shares, _LEAST_SHARE).tolist()

    def solve(self, unit_price: float, report: Callable[[int], None] | None = None) -> list[Priced]:
        """Each source's. `report` is called with the number of sources that are done."""
        problems = self._at(unit_price)
        solved = {}
        for done, (subproblem, price) in enumerate(problems):
            if (subproblem, price) not in solved:
                if report:
                    report(done)
                solved[subproblem, price] = subproblem.solve(price)
        return [solved[problem] for problem in problems]

    def cells(self, unit_price: float) -> list[float]:
        """The size of each source's table, or 0 where it shares an earlier one's."""
        seen = set()
        cells = []
        for subproblem, price in self._at(unit_price):
            cells.append(0 if (subproblem, price) in seen else subproblem.cells(price))
            seen.add((subproblem, price))
        return cells

    @cached_property
    def rough_price(self) -> float:
        """The unit price at which the sources would just fill the channels, by their rough rates."""
        from scipy.optimize import brentq

        def excess(log_price: float) -> float:
            rates = [subproblem.rough_rate(price) for subproblem, price in self._at(math.exp(log_price))]
            return sum(rates) - self.network.channels

        if excess(-math.inf) <= 0:
            return 0.0
        step = math.log(_GUESS_STEP)
        low = math.log(min(share * each.price_scale for each, share in zip(self.each, self._shares, strict=True)))
        while excess(low) <= 0:
            low -= step
        while excess(low + step) > 0:
            low += step
        return math.exp(brentq(excess, low, low + step))

    def own_prices(self, unit_price: float) -> Floats:
        """The price in each source's own cost."""
        return unit_price / np.array(self._shares)

    def _at(self, unit_price: float) -> list[tuple[Subproblem, float]]:
        return [(subproblem, unit_price / share) for subproblem, share in zip(self.each, self._shares, strict=True)]


class _Kind(NamedTuple):
    """A network's sources of one kind, and the columns of their fields in a state."""

    members: list[int] | slice
    columns: list[int] | slice
    values: Values


class Relaxation:
    """A network's subproblems at one price. They are solved when their values are first needed.

    Attributes:
        network: The network.
        price: λ.
    """

    def __init__(self, network: Network, price: float) -> None:
        self.network = network
        self.price = price
        self._unit_price = price / sum(network.weights)

    def shaped_costs(self, states: States, actions: Actions) -> Floats:
        """For each state and its action, cost + E[h(x′)] − h(x), where h is the weighted mean of the sources' values.

        The h terms cancel from slot to slot, so the long-run mean is the average cost. But it has far less noise.
        """
        layout = self.network.layout
        own_actions = layout.own_actions(actions)
        costs = -self._unit_price * np.count_nonzero(own_actions != layout.own_silence, axis=1)
        for kind in self._kinds.values():
            costs += kind.values.shaped_costs(states[:, kind.columns], own_actions[:, kind.members])
        return costs

    @property
    def relay_tables(self) -> ValueTables:
        """The values of the network's relays, for compiled loops."""
        return cast(RelayValues, self._kinds[RelaySubproblem].values).tables

    @cached_property
    def _kinds(self) -> dict[type[Subproblem], _Kind]:
        layout = self.network.layout
        subproblems = Subproblems(self.network)
        solved = subproblems.solve(self._unit_price)
        members_of = defaultdict(list)
        for index, subproblem in enumerate(subproblems.each):
            members_of[type(subproblem)].append(index)

        kinds = {}
        for kind, members in members_of.items():
            values = kind.values([solved[index] for index in members], layout.shares[members])
            if len(members) == len(solved):  # slices, which copy nothing
                kinds[kind] = _Kind(slice(None), slice(None), values)
            else:
                columns = [column for index in members for column in range(layout.width)[layout.columns(index)]]
                kinds[kind] = _Kind(members, columns, values)
        return kinds


class Dual(NamedTuple):
    """The dual value at one price, and each source's optimum gᵢ there."""

    value: float
    unit_price: float
    optima: list[float]


class PriceSearch:
    """Finds the price at which the dual value peaks.

    Attributes:
        best: The highest dual value that was found.
        relaxation: The subproblems at its price.
    """

    def __init__(self, network: Network, progress: Progress | None = None) -> None:
        self.subproblems = Subproblems(network)
        self._network = network
        self._progress = progress or (lambda done, expected: None)
        self._tried: list[Dual] = []
        self._search()
        work = len(self._tried) * len(network)
        self._progress(work, work)
        self.best = max(self._tried)
        self.relaxation = Relaxation(network, self.best.unit_price * sum(network.weights))

    def _search(self) -> None:
        guess = math.sqrt(self.subproblems.rough_price)
        if guess == 0:
            self._try(0.0)
            return
        end = _REACH * guess
        peak = self._peak_between(0, end)
        if peak < _AT_THE_START * guess:
            self._try(0.0)
        # The guess is far too low where one source would take nearly every slot.
        while peak > _AT_THE_END * end and sum(self.subproblems.cells((2 * end) ** 2)) <= MAX_CELLS:
            peak = self._peak_between(_AT_THE_END * end, 2 * end)
            end *= 2

    def _peak_between(self, low: float, high: float) -> float:
        """The root of the best unit price, between these two roots."""
        from scipy.optimize import minimize_scalar

        options = {"xatol": _PRECISION * high / _REACH}
        found = minimize_scalar(lambda root: -self._try(root**2), bounds=(low, high), method="bounded", options=options)
        return float(found.x)

    def _try(self, unit_price: float) -> float:
        """The dual value."""
        sources = len(self._network)
        earlier = len(self._tried) * sources
        expected = max(_USUAL_PRICES, len(self._tried) + 2) * sources
        solved = self.subproblems.solve(float(unit_price), lambda done: self._progress(earlier + done, expected))
        optima = [priced.lower for priced in solved]
        value = float(self._network.layout.shares @ optima - self._network.channels * unit_price)
        self._tried.append(Dual(value, float(unit_price), optima))
        return value


def check_relaxable(network: Network) -> None:
    """Refuses a network whose subproblems are too many or too large."""
    if len(network) > MAX_BOUNDED_SOURCES:
        raise TooLargeError(
            f"the bound takes at most {MAX_BOUNDED_SOURCES:,} sources, got {len(network):,}; {_INSTEAD}"
        )
    subproblems = Subproblems(network)
    cells = subproblems.cells(_REACH**2 * subproblems.rough_price)
    if sum(cells) > MAX_CELLS:
        largest = network.names[cells.index(max(cells))]
        raise TooLargeError(
            f"the bound needs tables of {sum(cells):.1e} cells, most of all for source {largest!r}, "
            f"and the limit is {MAX_CELLS:.0e}; {_INSTEAD}"
        )
