"""A lower bound on a network's optimum: the better of the price bound and the joint table."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeVar

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.bounds.joint import joint_optimum
from aoi_gym.exact.bounds.relaxation import (
    PriceSearch,
    Progress,
    Relaxation,
    check_relaxable,
    count_custom_sources,
    subproblem_of,
)
from aoi_gym.model import Actions, Floats, Network, States, System, as_network, require_route

OPTIMUM = "optimum"
JOINT_OPTIMUM = "joint optimum"
JOINT_BOUND = "joint bound"
PRICE_BOUND = "price bound"

# Sources that each have a channel are solved by `solve` within these limits, which take a few seconds. Past them they
# are solved like any subproblem, which is quicker and about 1e-5 lower.
_MOST_SOLVED_SOURCES = 50
_MOST_SOLVED_CELLS = 2_000_000
_MOST_SOLVED_CUSTOM_SOURCES = 4  # their size is not known beforehand, and each may take half a minute
_FEW_SOURCES = 6  # up to which the price bound was measured to be 5 to 16% low
_OPTIMUM_ERROR = 3e-4  # of the subproblems, up to which their mean is within the 0.05% that we state

Result = TypeVar("Result")
Regrets = Callable[[States, Actions], Floats]

# The schedulers and the scores all ask about the same network, so the last two answers are kept.
_searches: dict[Network, PriceSearch] = {}
_bounds: dict[Network, tuple["Bound", Regrets]] = {}
_refusals: dict[Network, str] = {}  # a custom source may take a minute to turn out too large


@dataclass(frozen=True)
class Bound:
    """What `lower_bound` returns: no policy's average cost on the network is below `lower`.

    Attributes:
        network: The network.
        lower: The bound.
        price: The price λ of a transmission at which the price bound is highest.
        method: Where `lower` comes from.

            - "optimum": every source has a channel, and this is the weighted mean of their own optima.
            - "joint optimum": a table of all sources together, which has settled to within 0.05% of the optimum.
            - "joint bound": such a table, but the optimum may be higher. With hidden fields it is always so.
            - "price bound": the sources one by one, each paying `price`. The optimum may be higher.
        price_bound: The price bound, also where a joint table gave more.
        stopped_early: Whether the search for the price ran into a limit on its work or on a table's size. The bound
            holds all the same.

    >>> from aoi_gym import RelaySystem
    >>> bound = lower_bound(Network([RelaySystem(1, 1, 0, 0)] * 3))  # three perfect links take turns
    >>> round(bound.lower, 3), bound.is_optimum, round(bound.gap_percent(3))
    (2.0, True, 50)
    """

    network: Network = field(repr=False)
    lower: float
    price: float
    method: str
    price_bound: float
    stopped_early: bool = False

    @property
    def is_optimum(self) -> bool:
        """Whether a policy reaches `lower`, to within 0.05%. If not, a gap over it may overstate the true gap."""
        return self.method in (OPTIMUM, JOINT_OPTIMUM)

    @property
    def is_certified(self) -> bool:
        """Whether it is proven that no policy is below `lower`. With a custom source the value has only converged."""
        return self.network.layout.relays_only

    @property
    def caveats(self) -> tuple[str, ...]:
        """Sentences for whoever reads a gap over this bound."""
        sentences = []
        if not self.is_optimum:
            sentences.append("The optimum may be higher, so a gap over it is an upper limit on the true gap.")
            if self.network.channels < len(self.network) <= _FEW_SOURCES * self.network.channels:
                sentences.append("With so few sources for each channel, it can be over 10% loose.")
            if self.stopped_early:
                sentences.append("The search for the price stopped early, so the bound may be looser than usual.")
        if self.network.layout.has_hidden_fields:
            sentences.append("It holds even for an agent that sees the hidden fields, so others may not get near it.")
        if self.lower <= 0:
            sentences.append("It is not above 0, so gaps are in units of cost and have no percentage.")
        if not self.is_certified:
            sentences.append("With a custom source the value has converged, but is not certified.")
        return tuple(sentences)

    def gap_percent(self, average_cost: float) -> float:
        """How many percent an average cost lies above the bound. NaN where the bound is 0 or below."""
        if self.lower <= 0:
            return math.nan
        return 100 * (average_cost / self.lower - 1)

    def describe(self) -> dict[str, float | str | bool]:
        """The bound as plain data, for a JSON report."""
        names = ("lower", "price", "method", "is_optimum", "is_certified", "stopped_early")
        return {name: getattr(self, name) for name in names}

    def regret_of(self, ages: States, actions: Actions) -> Floats:
        """A number for each whole state and its action, whose long-run mean is the average cost less `lower`.

        A single one may be negative. Nothing is checked.
        """
        return self._regrets(ages, actions)

    def __getstate__(self) -> dict[str, object]:
        """The tables stay out of a pickle."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @cached_property
    def _regrets(self) -> Regrets:
        found, regrets = _bound_and_regrets(self.network, None)
        shift = found.lower - self.lower  # a bound from an old pickle may be lower than today's
        return lambda states, actions: regrets(states, actions) + shift


def lower_bound(network: System, *, progress: Progress | None = None) -> Bound:
    """A lower bound on the optimal average cost of a network. For a few sources it is the optimum itself.

    Args:
        network: A `Network`, or one source.
        progress: Called with the work done and the work expected.

    Returns:
        A `Bound`. Its `method` says whether a policy can reach it.

    Raises:
        ValueError: A source has no route to D, or no finite optimum.
        TooLargeError: There are too many sources, or their ages spread too far.

    >>> from aoi_gym import RelaySystem
    >>> bound = lower_bound(Network([RelaySystem(0.5, 0.2, 0.8, 0.8)] * 10))
    >>> round(bound.lower, 2), bound.method
    (12.24, 'price bound')
    """
    return _bound_and_regrets(network, progress)[0]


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
    if network in _refusals:
        raise TooLargeError(_refusals[network])
    if len(network) == 1:
        subproblem_of(network.sources[0]).check_own_optimum()
    else:
        check_relaxable(network)


def _bound_and_regrets(system: System, progress: Progress | None) -> tuple[Bound, Regrets]:
    network = as_network(system)
    found = _bounds.get(network)
    if found is None:
        check_boundable(system)
        found = _keep(_bounds, network, _find(network, progress))
    return found


def _find(network: Network, progress: Progress | None) -> tuple[Bound, Regrets]:
    if len(network) == 1:
        return _own_optima(network)
    if _is_solved_apart(network):
        with suppress(TooLargeError):  # a subproblem makes do with a smaller table
            return _own_optima(network)
    return _best_bound(network, progress)


def _is_solved_apart(network: Network) -> bool:
    """Whether every source has a channel, and `solve` is quick enough for them all."""
    groups = network.layout.groups
    return (
        network.channels >= len(network)
        and len(groups) <= _MOST_SOLVED_SOURCES
        and count_custom_sources(network) <= _MOST_SOLVED_CUSTOM_SOURCES
        and sum(subproblem_of(group.source).cells(0.0) for group in groups) <= _MOST_SOLVED_CELLS
    )


def _own_optima(network: Network) -> tuple[Bound, Regrets]:
    layout = network.layout
    optima = [subproblem_of(group.source).own_optimum() for group in layout.groups]

    def regrets(states: States, actions: Actions) -> Floats:
        own_actions = layout.own_actions(actions)
        total = np.zeros(len(states))
        for group, optimum in zip(layout.groups, optima, strict=True):
            own_states = states[:, group.columns].reshape(-1, len(group.source.fields))
            own_regrets = optimum.regret_of(own_states, own_actions[:, group.members].ravel())
            total += own_regrets.reshape(len(states), len(group.members)) @ layout.shares[group.members]
        return total

    shares = [layout.shares[group.members].sum() for group in layout.groups]
    lower = float(np.dot(shares, [optimum.lower for optimum in optima]))
    method = PRICE_BOUND if layout.has_hidden_fields else OPTIMUM
    return Bound(network, lower, 0.0, method, lower), regrets


def _best_bound(network: Network, progress: Progress | None) -> tuple[Bound, Regrets]:
    """With hidden fields a table is solved for an agent that sees them, so its value is never called an optimum."""
    stages = _Stages(progress)
    search = _search(network, stages.report)
    stages.next()
    shares_channels = network.channels < len(network)
    joint = joint_optimum(search, stages.report) if shares_channels else None
    stages.finish()

    price_bound = search.best.value
    sees_all = not network.layout.has_hidden_fields
    if joint and (joint.has_settled or joint.table.lower > price_bound):
        lower = max(joint.table.lower, price_bound)
        method = JOINT_OPTIMUM if joint.has_settled and sees_all else JOINT_BOUND
        shaped_costs = joint.table.shaped_costs
    else:
        lower = price_bound
        method = OPTIMUM if sees_all and not shares_channels and search.error < _OPTIMUM_ERROR else PRICE_BOUND
        shaped_costs = search.relaxation.shaped_costs
    bound = Bound(network, lower, search.relaxation.price, method, price_bound, search.stopped_early)
    return bound, lambda states, actions: shaped_costs(states, actions) - lower


class _Stages:
    """Shows the progress of several stages as one count, which only rises."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress or (lambda done, expected: None)
        self._earlier = 0
        self._done = 0

    def report(self, done: int, expected: int) -> None:
        self._done = self._earlier + done
        self._progress(self._done, self._earlier + expected)

    def next(self) -> None:
        self._earlier = self._done + 1

    def finish(self) -> None:
        self._progress(self._done + 1, self._done + 1)


def _search(network: Network, progress: Progress | None) -> PriceSearch:
    try:
        return _searches.get(network) or _keep(_searches, network, PriceSearch(network, progress))
    except TooLargeError as error:
        _keep(_refusals, network, str(error))
        raise


def _keep(recent: dict[Network, Result], network: Network, result: Result) -> Result:
    """Keeps this result and the one before it."""
    for old in list(recent)[:-1]:
        recent.pop(old, None)  # another thread may have been quicker
    recent[network] = result
    return result
