"""The price bound: let every source send when it likes, and charge λ for each transmission.

Source i is then alone, with a transmit cost that is higher by λ/wᵢ, and has the optimum gᵢ(λ). A real policy sends at
most once a slot, so for every λ ≥ 0 its average cost is at least (Σ wᵢ·gᵢ(λ) − λ) / Σ wᵢ. Each gᵢ here is a certified
lower value, so every price that the search tries gives a bound. The code works with λ / Σ wᵢ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds.pairs import joint_optimum
from aoi_gym.exact.bounds.priced import PricedSource
from aoi_gym.exact.bounds.window import window_of, yield_of
from aoi_gym.exact.bounds.worth import Worth, priced_costs, tabulate
from aoi_gym.exact.solve.solver import Solution, check_solvable, optimum_of
from aoi_gym.model import Ages, Model, Network, RelaySystem, as_network, parameters_of, require_route, shares_of

MAX_BOUNDED_SOURCES, MAX_CELLS = 2000, 400_000_000
_USUAL_PRICES, _REACH, _PRECISION = 8, 1.4, 2e-3  # the last two in √λ, relative to the first guess
_AT_THE_END = 0.98
_recent: dict[Network, "Bound"] = {}

Progress = Callable[[int, int], None]


@dataclass(frozen=True)
class Bound:
    """No policy's average cost is below `lower`.

    `method` is "optimum" for one source, "joint optimum" for two, or "price bound". That one is loose for few sources,
    so a gap over it is only an upper limit on the true gap. `price` is the λ at which the price bound peaks.
    """

    network: Network = field(repr=False)
    lower: float
    price: float
    method: str
    price_bound: float

    def gap_percent(self, average_cost: float) -> float:
        return 100 * (average_cost / self.lower - 1)

    def describe(self) -> dict[str, float | str]:
        """The bound as plain data, for a JSON report."""
        return {"lower": self.lower, "price": self.price, "method": self.method}

    def regret_of(self, ages: Ages, actions: NDArray[np.int64]) -> NDArray[np.float64]:
        """A number for each row of ages and its action, whose long-run mean is the average cost less `lower`."""
        if len(self.network) == 1:
            return self._solution.regret_of(ages, actions)
        paid = self._unit_price * (actions != 2 * len(self.network))
        return priced_costs(self._worth, self._links, ages, actions) - paid - self.lower

    @cached_property
    def _worth(self) -> Worth:
        return tabulate(_solve_all(self.network, self._unit_price), shares_of(self.network))

    @cached_property
    def _links(self) -> NDArray[np.float64]:
        return np.array(parameters_of(self.network.sources)[1:4])

    @cached_property
    def _solution(self) -> Solution:
        return optimum_of(self.network.sources[0])

    @cached_property
    def _unit_price(self) -> float:
        return self.price / sum(self.network.weights)


def lower_bound(network: Model, *, progress: Progress | None = None) -> Bound:
    """A certified lower bound on the optimal average cost. `progress` is called with the work done and expected.

    Raises:
        ValueError: A source has no route to D.
        TooLargeError: There are too many sources, or their ages spread too far.
    """
    network = as_network(given := network)
    if (bound := _recent.get(network)) is None:
        check_boundable(given)
        bound = _find(network, progress or (lambda *_: None))
        for old in list(_recent)[:-1]:  # the schedulers and the scores all ask for the same one
            _recent.pop(old, None)
        _recent[network] = bound
    return bound


def worth_of(bound: Bound) -> Worth:
    """The sources' values at the bound's price."""
    return bound._worth


def check_boundable(model: Model) -> None:
    """Raises at once what `lower_bound` would."""
    require_route(model, "every policy's average is infinite")
    if len(network := as_network(model)) == 1:
        return check_solvable(network.sources[0])
    instead = "aoi_gym.simulate still gives any policy's average, and Max-Weight needs no bound"
    if len(network) > MAX_BOUNDED_SOURCES:
        raise TooLargeError(f"the bound takes at most {MAX_BOUNDED_SOURCES:,} sources, got {len(network):,}; {instead}")
    cells = _cells(network, price := _REACH**2 * _rough_price(network))
    if sum(cells.values()) > MAX_CELLS:
        worst = network.names[_priced(network, price).index(max(cells, key=cells.__getitem__))]
        raise TooLargeError(
            f"the bound needs tables of {sum(cells.values()):.1e} cells, most of all for source {worst!r}, "
            f"and the limit is {MAX_CELLS:.0e}; {instead}"
        )


def _find(network: Network, progress: Progress) -> Bound:
    if len(network) == 1:
        lower = optimum_of(network.sources[0]).lower
        return Bound(network, lower, 0.0, "optimum", lower)
    lower, price, gains = _search(network, progress)
    joint = joint_optimum(network, gains) if len(network) == 2 else None
    method = "price bound" if joint is None else "joint optimum"
    return Bound(network, max(lower, joint or 0), price * sum(network.weights), method, lower)


def _search(network: Network, progress: Progress) -> tuple[float, float, list[float]]:
    """The best bound, its price and each source's gain there. In √λ the bound is close to a parabola."""
    from scipy.optimize import minimize_scalar

    tried: list[tuple[float, float, list[float]]] = []
    shares, count, guess = shares_of(network), len(network), math.sqrt(_rough_price(network))

    def loss(root: float) -> float:
        def report(done: int) -> None:
            progress(len(tried) * count + done, max(_USUAL_PRICES, len(tried) + 2) * count)

        gains = [source.lower for source in _solve_all(network, root**2, report)]
        tried.append((float(shares @ gains - root**2), float(root**2), gains))
        return -tried[-1][0]

    def peak_within(low: float, high: float) -> float:
        options = {"xatol": _PRECISION * high / _REACH}
        return float(minimize_scalar(loss, bounds=(low, high), method="bounded", options=options).x)

    if not guess or (peak := peak_within(0, reach := _REACH * guess)) < guess / 50:
        loss(0)
    else:  # the guess is far too low where one source would take nearly every slot
        while peak > _AT_THE_END * reach and sum(_cells(network, (2 * reach) ** 2).values()) <= MAX_CELLS:
            peak = peak_within(_AT_THE_END * reach, reach := 2 * reach)
    progress(len(tried) * count, len(tried) * count)
    return max(tried)


def _rough_price(network: Network) -> float:
    """The price at which the sources would just fill the channel, if their updates were always fresh."""
    from scipy.optimize import brentq

    services = np.array([1 / max(yield_of(source), 1e-100) for source in network.sources])
    costs, shares = parameters_of(network.sources).transmit_cost, np.maximum(shares_of(network), 1e-100)

    def excess(log_price: float) -> float:  # a source's rate is its service over `rough_cycle`
        return float(np.sum((1 + 2 * (costs + math.exp(log_price) / shares) / services) ** -0.5) - 1)

    return math.exp(brentq(excess, -300, 300)) if excess(-300) > 0 else 0.0


def _priced(network: Network, price: float) -> list[RelaySystem]:
    pairs = list(zip(network.sources, np.maximum(shares_of(network), 1e-100).tolist(), strict=True))
    priced = {(one, share): replace(one, transmit_cost=one.transmit_cost + price / share) for one, share in set(pairs)}
    return [priced[pair] for pair in pairs]


def _cells(network: Network, price: float) -> dict[RelaySystem, float]:
    return {source: window_of(source).cells for source in _priced(network, price)}


def _solve_all(network: Network, price: float, report: Callable[[int], None] = lambda _: None) -> list[PricedSource]:
    sources, solved = _priced(network, price), {}
    for done, source in enumerate(sources):
        if source not in solved:
            report(done)
            solved[source] = PricedSource(source)
    return [solved[source] for source in sources]
