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
from aoi_gym.exact.bounds.custom_subproblem import CustomSubproblem
from aoi_gym.exact.bounds.relay_subproblem import RelaySubproblem, RelayValues
from aoi_gym.exact.bounds.subproblem import Priced, Subproblem, Values
from aoi_gym.exact.bounds.values import ValueTables
from aoi_gym.model import Actions, CustomSystem, Floats, Network, Source, States, check_relay

MAX_BOUNDED_SOURCES = 2000
MAX_CUSTOM_SOURCES = 200
"""Different ones. Each has tables of its own, which take a tenth of a second at least."""

MAX_CELLS = 400_000_000
"""Of all subproblems' tables at one price. They take up to four bytes a cell."""

MAX_SEARCH_WORK = 2_500_000_000
"""The cells that the search for the price may sweep, before its last two prices. That is about ten seconds."""

# The search runs over √λ, in which the dual value is close to a parabola.
_REACH = 1.4  # the first interval ends at this multiple of the guess, which is seldom a third too low
_PRECISION = 2e-3  # relative to the guess. The dual value is flat at its peak, so it is then right to about 1e-5
_AT_THE_END = 0.98  # a peak past this share of the interval may lie outside it
_AT_THE_START = 1 / 50  # a peak below this share of the guess may lie at the price 0
_ROUNDING = 1e-9  # of a difference, relative to its terms
_USUAL_PRICES = 8  # that a search tries, for the progress display

_FULL_TABLES = 3  # custom sources that may each have a table of the full size. More of them share that much
_MOST_ERROR = 0.2  # from tables that were cut short. A looser bound would mislead more than it tells
_NOTABLE_ERROR = 0.01  # from which on the result says so

_LEAST_SHARE = 1e-100  # so that a source's own price stays finite
_LOG_PRICE_RANGE = 300  # every price of use lies between e⁻³⁰⁰ and e³⁰⁰
_LOG_PRICE_STEP = 0.35  # a factor of √2
_INSTEAD = "aoi_gym.simulate still gives any policy's average, and on relays Max-Weight needs no bound"

Progress = Callable[[int, int], None]
"""Called with the work done and the work expected."""


def subproblem_of(source: Source, effort: float = 1.0) -> Subproblem:
    """The subproblem of any source. This is the one place that chooses by its kind.

    `effort` is the share of the usual size that a custom source's tables may take.
    """
    if isinstance(source, CustomSystem):
        return CustomSubproblem(source, effort)
    return RelaySubproblem(check_relay(source))


class Subproblems:
    """Those of a network's sources. Equal sources share one, and with equal weights they are solved once."""

    def __init__(self, network: Network) -> None:
        effort = _FULL_TABLES / max(count_custom_sources(network), _FULL_TABLES)
        distinct = {group.source: subproblem_of(group.source, effort) for group in network.layout.groups}
        self.network = network
        self.each = [distinct[source] for source in network.sources]
        self.shares: list[float] = np.maximum(network.layout.shares, _LEAST_SHARE).tolist()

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
            return float(np.sum(rates) - self.network.channels)

        if self.network.channels >= len(self.each) or excess(-_LOG_PRICE_RANGE) <= 0:
            return 0.0
        # A custom source must be solved to tell its rate, so no price is asked for that is far too high.
        high = math.log(min(each.price_scale * share for each, share in zip(self.each, self.shares, strict=True)))
        if self.network.layout.relays_only:  # the price index breaks ties by rounding, so its seeds need this very root
            high = _LOG_PRICE_RANGE
        while excess(high) > 0:
            high += _LOG_PRICE_STEP
        return math.exp(brentq(excess, -_LOG_PRICE_RANGE, high))

    def own_prices(self, unit_price: float) -> Floats:
        """The price in each source's own cost."""
        return unit_price / np.array(self.shares)

    def _at(self, unit_price: float) -> list[tuple[Subproblem, float]]:
        return [(subproblem, unit_price / share) for subproblem, share in zip(self.each, self.shares, strict=True)]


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

    def __init__(self, network: Network, price: float, subproblems: Subproblems | None = None) -> None:
        self.network = network
        self.price = price
        self._subproblems = subproblems or Subproblems(network)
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
        solved = self._subproblems.solve(self._unit_price)
        members_of = defaultdict(list)
        for index, subproblem in enumerate(self._subproblems.each):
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
    """The dual value at one price, and each source's subproblem there."""

    value: float
    unit_price: float
    solved: list[Priced]


class _PastLimitError(Exception):
    """The search cannot afford another price."""


class PriceSearch:
    """Finds the price at which the dual value peaks, within `MAX_SEARCH_WORK`.

    Attributes:
        subproblems: Those of the network.
        best: The highest dual value that was found.
        relaxation: The subproblems at its price.
        error: Roughly the share of that value which was lost because tables were cut short.
        stopped_early: Whether a limit ended the search, so that another price or larger tables may give more.
        work: The cells that were swept.

    Raises:
        TooLargeError: The tables that can be afforded give no useful bound.
    """

    best: Dual

    def __init__(self, network: Network, progress: Progress | None = None) -> None:
        self.subproblems = Subproblems(network)
        self.stopped_early = False
        self.work = 0
        self._network = network
        self._progress = progress
        self._tried: list[float] = []

        try:
            self._search()
        except _PastLimitError:
            self.stopped_early = True
            self._try_last_prices()
        self.error = self._checked_error()
        self.stopped_early |= self.error > _NOTABLE_ERROR
        self._progress = None  # the search is kept, and must not keep the caller's display
        self.relaxation = Relaxation(network, self.best.unit_price * sum(network.weights), self.subproblems)

    def _search(self) -> None:
        self._report(0)
        _check_cells(self.subproblems)
        guess = math.sqrt(self.subproblems.rough_price)
        if guess == 0:
            self._try(0.0)
            return
        end = _REACH * guess
        peak = self._peak_between(0, end)
        if peak < _AT_THE_START * guess:
            self._try(0.0)
        # The guess is far too low where one source would take nearly every slot.
        while peak > _AT_THE_END * end:
            if sum(self.subproblems.cells((2 * end) ** 2)) > MAX_CELLS:
                raise _PastLimitError
            peak = self._peak_between(_AT_THE_END * end, 2 * end)
            end *= 2

    def _try_last_prices(self) -> None:
        """The prices so far may all lie on one side of the peak. It is then most likely near the guess, or at 0."""
        if self.best.unit_price == max(self._tried) < self.subproblems.rough_price:
            self._try(self.subproblems.rough_price)
        if self.best.unit_price == min(self._tried) > 0:
            self._try(0.0)

    def _checked_error(self) -> float:
        costs = self._network.layout.shares * np.abs([priced.lower for priced in self.best.solved])
        errors = costs * np.minimum([priced.error for priced in self.best.solved], 1)
        if errors.sum() > _MOST_ERROR * costs.sum():
            worst = self._network.names[errors.argmax()]
            raise TooLargeError(
                f"the bound needs larger tables than it can make: on this network, source {worst!r} waits too long or "
                f"has too many states, or its cost is infinite; {_INSTEAD}"
            )
        return float(errors.sum() / costs.sum()) if errors.any() else 0.0

    def _peak_between(self, low: float, high: float) -> float:
        """The root of the best unit price, between these two roots."""
        from scipy.optimize import minimize_scalar

        def loss(root: float) -> float:
            if self._tried and self.work + self.work / len(self._tried) > MAX_SEARCH_WORK:
                raise _PastLimitError
            return -self._try(float(root) ** 2)

        options = {"xatol": _PRECISION * high / _REACH}
        return float(minimize_scalar(loss, bounds=(low, high), method="bounded", options=options).x)

    def _try(self, unit_price: float) -> float:
        """The dual value."""
        solved = self.subproblems.solve(unit_price, self._report)
        optima = [priced.lower for priced in solved]
        paid = self._network.channels * unit_price
        value = float(self._network.layout.shares @ optima - paid)
        if 0 < value < _ROUNDING * paid:  # else an optimum of 0 could become the base of a percentage
            value = 0.0
        if not self._tried or value > self.best.value:
            self.best = Dual(value, unit_price, solved)
        self._tried.append(unit_price)
        self.work += sum(priced.work for priced in set(solved))
        return value

    def _report(self, sources_done: int) -> None:
        if self._progress:
            sources = len(self._network)
            expected_prices = max(_USUAL_PRICES, len(self._tried) + 2)
            self._progress(len(self._tried) * sources + sources_done, expected_prices * sources)


def count_custom_sources(network: Network) -> int:
    """The different ones."""
    return sum(not group.source.is_relay for group in network.layout.groups)


def check_relaxable(network: Network) -> None:
    """Refuses a network whose subproblems are too many or too large, as far as that shows without solving any."""
    if len(network) > MAX_BOUNDED_SOURCES:
        raise TooLargeError(
            f"the bound takes at most {MAX_BOUNDED_SOURCES:,} sources, got {len(network):,}; {_INSTEAD}"
        )
    custom = count_custom_sources(network)
    if custom > MAX_CUSTOM_SOURCES:
        raise TooLargeError(
            f"the bound takes at most {MAX_CUSTOM_SOURCES} different custom sources, got {custom:,}; "
            f"one system that is listed many times counts once, and {_INSTEAD}"
        )
    if custom == 0:
        _check_cells(Subproblems(network))


def _check_cells(subproblems: Subproblems) -> None:
    cells = subproblems.cells(_REACH**2 * subproblems.rough_price)
    if sum(cells) > MAX_CELLS:
        largest = subproblems.network.names[cells.index(max(cells))]
        raise TooLargeError(
            f"the bound needs tables of {sum(cells):.1e} cells, most of all for source {largest!r}, "
            f"and the limit is {MAX_CELLS:.0e}; {_INSTEAD}"
        )
