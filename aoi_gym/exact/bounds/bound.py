"""A lower bound on a network's optimum: the better of the price bound and the joint table."""

import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeVar

from aoi_gym.exact.bounds.pairs import joint_optimum
from aoi_gym.exact.bounds.relaxation import PriceSearch, Progress, Relaxation, check_relaxable, subproblem_of
from aoi_gym.exact.bounds.subproblem import Optimum
from aoi_gym.model import Actions, Floats, Network, States, System, as_network, require_route

Result = TypeVar("Result")

# The schedulers and the scores all ask about the same network, so the last two answers are kept.
_searches: dict[Network, PriceSearch] = {}
_bounds: dict[Network, "Bound"] = {}


@dataclass(frozen=True)
class Bound:
    """No policy's average cost is below `lower`."""

    network: Network = field(repr=False)
    lower: float
    price: float
    method: str
    price_bound: float

    def gap_percent(self, average_cost: float) -> float:
        """How many percent an average cost lies above the bound. NaN where the bound is 0 or below."""
        if self.lower <= 0:
            return math.nan
        return 100 * (average_cost / self.lower - 1)

    def describe(self) -> dict[str, float | str]:
        """The bound as plain data, for a JSON report."""
        return {"lower": self.lower, "price": self.price, "method": self.method}

    def regret_of(self, ages: States, actions: Actions) -> Floats:
        """A number for each state and its action, whose long-run mean is the average cost less `lower`."""
        if len(self.network) == 1:
            return self._only_optimum.regret_of(ages, self.network.layout.own_actions(actions)[:, 0])
        return self._relaxation.shaped_costs(ages, actions) - self.lower

    def __getstate__(self) -> dict[str, object]:
        """The tables stay out of a pickle."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _only_optimum(self) -> Optimum:
        return subproblem_of(self.network.sources[0]).own_optimum()

    @cached_property
    def _relaxation(self) -> Relaxation:
        search = _searches.get(self.network)
        if search and search.relaxation.price == self.price:
            return search.relaxation
        return Relaxation(self.network, self.price)


def lower_bound(network: System, *, progress: Progress | None = None) -> Bound:
    """A certified lower bound on the optimal average cost. `progress` is called with the work done and expected.

    Raises:
        ValueError: A source has no route to D.
        TooLargeError: There are too many sources, or their ages spread too far.
    """
    system = network
    network = as_network(system)
    bound = _bounds.get(network)
    if bound is None:
        check_boundable(system)
        bound = _keep(_bounds, network, _find_bound(network, progress))
    return bound


def relax(network: Network) -> Relaxation:
    """The network's subproblems at the price of its bound. This takes no joint table, and raises like `lower_bound`."""
    if len(network) == 1:
        check_boundable(network)
        return Relaxation(network, 0.0)
    if network not in _searches:
        check_boundable(network)
    return _search(network, None).relaxation


def check_boundable(system: System) -> None:
    """Raises what `lower_bound` would, as far as that can be told beforehand."""
    require_route(system, "every policy's average is infinite")
    network = as_network(system)
    if len(network) == 1:
        subproblem_of(network.sources[0]).check_own_optimum()
    else:
        check_relaxable(network)


def _find_bound(network: Network, progress: Progress | None) -> Bound:
    if len(network) == 1:
        lower = subproblem_of(network.sources[0]).own_optimum().lower
        return Bound(network, lower, 0.0, "optimum", lower)
    search = _search(network, progress)
    best = search.best
    joint = joint_optimum(network, best.optima) if len(network) == 2 and network.channels == 1 else None
    method = "price bound" if joint is None else "joint optimum"
    return Bound(network, max(best.value, joint or 0), search.relaxation.price, method, best.value)


def _search(network: Network, progress: Progress | None) -> PriceSearch:
    return _searches.get(network) or _keep(_searches, network, PriceSearch(network, progress))


def _keep(recent: dict[Network, Result], network: Network, result: Result) -> Result:
    for old in list(recent)[:-1]:
        recent.pop(old, None)  # another thread may have been quicker
    recent[network] = result
    return result
