"""The one door to the exact engines. Only this module knows which of them serves which kind of system."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NoReturn, Protocol, cast, overload

from aoi_gym.exact import tabular
from aoi_gym.exact.bounds import Bound, check_boundable, lower_bound
from aoi_gym.exact.evaluate import Evaluation
from aoi_gym.exact.evaluate import evaluation as relay_evaluation
from aoi_gym.exact.solve import Solution, check_solvable, optimum_of
from aoi_gym.exact.solve import solver as relay_solver
from aoi_gym.exact.solve import truncation as relay_truncation
from aoi_gym.exact.tabular import CustomSolution, Progress
from aoi_gym.model import (
    Actions,
    CustomSystem,
    Floats,
    Network,
    RelaySystem,
    Source,
    States,
    System,
    for_kind,
    require_route,
)
from aoi_gym.policies import CheckedPolicy
from aoi_gym.support import checks


class Reference(ABC):
    """What an agent's average cost is compared with: the optimum of a system, or a lower bound on it.

    Attributes:
        system: The system.
        value: The average cost that gaps are taken against.
        is_optimum: False for a bound. A gap over a bound is only an upper limit on the true gap.
        label: What to call the value in a table or a chart.
        method: A word or two on how it is known, such as "certified".
        caveats: Sentences for whoever reads a gap that is taken against it.
        cost_unit: The size of a usual mistake. On relays it is one slot of age; a rule may have any scale.
    """

    system: System
    value: float
    is_optimum: bool
    label: str
    method: str
    caveats: tuple[str, ...] = ()
    cost_unit = 1.0

    @abstractmethod
    def regret_of(self, states: States, actions: Actions) -> Floats:
        """A number for each state and its action, whose long-run mean is the agent's average cost less `value`."""

    @abstractmethod
    def gap_percent(self, average_cost: float) -> float:
        """How far an average cost lies above the reference. NaN where a percentage means nothing."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The entries that stand for the reference in a JSON report."""


class RelayOptimum(Reference):
    """The certified optimum of one relay."""

    is_optimum = True
    label = "Optimum"
    method = "certified"

    def __init__(self, solution: Solution) -> None:
        self.solution = solution
        self.system = solution.system
        self.value = solution.lower

    def regret_of(self, states: States, actions: Actions) -> Floats:
        return self.solution.regret_of(states, actions)

    def gap_percent(self, average_cost: float) -> float:
        return self.solution.gap_percent(average_cost)

    def describe(self) -> dict[str, Any]:
        return {"optimum": {name: getattr(self.solution, name) for name in ("average_cost", "lower", "upper")}}


class CustomOptimum(Reference):
    """The converged optimum of a custom system, which is only a lower bound where fields are hidden."""

    method = "converged"

    def __init__(self, solution: CustomSolution) -> None:
        self.solution = solution
        self.system = solution.system
        self.value = solution.lower
        self.cost_unit = solution.usual_cost
        self.is_optimum = solution.is_optimum
        self.label = "Optimum" if solution.is_optimum else "Lower bound"
        if not solution.is_optimum:
            self.caveats += (
                f"It is the optimum of an agent that also sees {', '.join(solution.system.hidden)}. "
                "A gap over it is an upper limit on the true gap.",
            )
        if solution.lower <= 0:
            self.caveats += ("It is not above 0, so gaps are in units of cost and have no percentage.",)

    def regret_of(self, states: States, actions: Actions) -> Floats:
        return self.solution.regret_of(states, actions)

    def gap_percent(self, average_cost: float) -> float:
        return self.solution.gap_percent(average_cost)

    def describe(self) -> dict[str, Any]:
        facts = {name: getattr(self.solution, name) for name in ("average_cost", "lower", "upper", "caps", "states")}
        facts.update(method=self.method, is_optimum=self.is_optimum, caveats=list(self.caveats))
        return {"optimum" if self.is_optimum else "lower_bound": facts}


class NetworkBound(Reference):
    """The lower bound of a network. `is_optimum` says whether a policy reaches it."""

    label = "Lower bound"

    def __init__(self, bound: Bound) -> None:
        self.bound = bound
        self.system = bound.network
        self.value = bound.lower
        if not self.system.layout.relays_only:
            self.cost_unit = abs(bound.lower) / len(self.system.sources) or 1.0
        self.is_optimum = bound.is_optimum
        self.method = bound.method
        self.caveats = bound.caveats

    def regret_of(self, states: States, actions: Actions) -> Floats:
        return self.bound.regret_of(states, actions)

    def gap_percent(self, average_cost: float) -> float:
        return self.bound.gap_percent(average_cost)

    def describe(self) -> dict[str, Any]:
        return {"lower_bound": self.bound.describe()}


@dataclass(frozen=True)
class _Aims:
    """How accurate an answer should be, and how hard to try."""

    tolerance: float | None
    effort: float
    progress: Progress | None

    def __post_init__(self) -> None:
        checks.number("effort", self.effort, 0, 1000, above=True)

    def tolerance_or(self, usual: float) -> float:
        return usual if self.tolerance is None else self.tolerance


class _Engine(Protocol):
    """What serves one kind of system. A new kind needs one, and a line in `_ENGINES`."""

    def check(self, system: Any) -> None: ...

    def reference(self, system: Any, progress: Progress | None) -> Reference: ...

    def solve(self, system: Any, budget: float | None, aims: _Aims) -> Solution | CustomSolution: ...

    def evaluate(self, system: Any, policy: object, horizon: int, aims: _Aims) -> Evaluation: ...


class _RelayEngine:
    """Tuned to the relay, with bounds that are proven."""

    def check(self, system: RelaySystem) -> None:
        check_solvable(system)

    def reference(self, system: RelaySystem, progress: Progress | None) -> Reference:
        return RelayOptimum(optimum_of(system))

    def solve(self, system: RelaySystem, budget: float | None, aims: _Aims) -> Solution:
        return relay_solver.solve(system, budget=budget, tolerance=aims.tolerance_or(relay_truncation.TOLERANCE))

    def evaluate(self, system: RelaySystem, policy: object, horizon: int, aims: _Aims) -> Evaluation:
        tolerance = aims.tolerance_or(relay_evaluation.TOLERANCE)
        return relay_evaluation.evaluate(system, policy, tolerance=tolerance, horizon=horizon)


class _TabularEngine:
    """For any rule, on a table whose caps grow until they do not matter."""

    def check(self, system: CustomSystem) -> None:
        tabular.recall(system)

    def reference(self, system: CustomSystem, progress: Progress | None) -> Reference:
        return CustomOptimum(tabular.optimum_of(system, progress))

    def solve(self, system: CustomSystem, budget: float | None, aims: _Aims) -> CustomSolution:
        if budget is not None:
            raise ValueError(
                "only a RelaySystem takes a budget; in a custom system, add a price for sending to the cost"
            )
        return tabular.solve_custom(system, self._tolerance(aims), aims.effort, aims.progress)

    def evaluate(self, system: CustomSystem, policy: object, horizon: int, aims: _Aims) -> Evaluation:
        tolerance = self._tolerance(aims)
        horizon = checks.whole("horizon", horizon, 1000, 10**12)
        checked = CheckedPolicy(policy, system)
        return tabular.evaluate_custom(system, checked, tolerance, horizon, aims.effort, aims.progress)

    def _tolerance(self, aims: _Aims) -> float:
        return checks.number("tolerance", aims.tolerance_or(tabular.TOLERANCE), 1e-9, 1e-2)


class _NetworkEngine:
    """A network's states are too many to solve, so it gets a bound."""

    def check(self, system: Network) -> None:
        check_boundable(system)

    def reference(self, system: Network, progress: Progress | None) -> Reference:
        return NetworkBound(lower_bound(system, progress=progress))

    def solve(self, system: Network, budget: float | None, aims: _Aims) -> NoReturn:
        raise ValueError(
            "solve takes one source; aoi_gym.lower_bound(network) bounds a network's optimum, and finds a small one's"
        )

    def evaluate(self, system: Network, policy: object, horizon: int, aims: _Aims) -> NoReturn:
        raise ValueError("a network has no exact score; use aoi_gym.simulate, or aoi_gym.measure for its gap")


_ENGINES: dict[type[System], _Engine] = {
    RelaySystem: _RelayEngine(),
    CustomSystem: _TabularEngine(),
    Network: _NetworkEngine(),
}


def reference_for(system: System, *, progress: Progress | None = None) -> Reference:
    """What to compare an agent with on this system. The engines remember their last few results.

    Raises:
        ValueError: Every policy's average is infinite, or the optimum depends on the start.
        TooLargeError: The system is past its engine's limits.
    """
    check_reference(system)
    return for_kind(system, _ENGINES).reference(system, progress)


def remembered_solution(source: Source) -> Solution | CustomSolution:
    """The solution behind one source's reference."""
    return cast(RelayOptimum | CustomOptimum, reference_for(source)).solution


def check_reference(system: System) -> None:
    """Raises what `reference_for` would, as far as that can be told without solving anything."""
    engine = for_kind(system, _ENGINES)
    require_route(system, "every policy's average is infinite")
    engine.check(system)


@overload
def solve(system: RelaySystem, *, budget: float | None = None, tolerance: float | None = None) -> Solution: ...


@overload
def solve(
    system: CustomSystem, *, tolerance: float | None = None, effort: float = 1, progress: Progress | None = None
) -> CustomSolution: ...


def solve(
    system: System,
    *,
    budget: float | None = None,
    tolerance: float | None = None,
    effort: float = 1,
    progress: Progress | None = None,
) -> Solution | CustomSolution:
    """The policy with the lowest average cost, and that cost.

    A relay's optimum is certified, and infinite where nothing can be delivered. A custom system's has converged, and
    with hidden fields it is only a lower bound. A custom system's solution, or its refusal, is remembered.

    Args:
        system: A `RelaySystem` or a `CustomSystem`.
        budget: For a relay, the highest transmit rate allowed, in (0, 1]. The policy may then be randomised.
        tolerance: For a relay, the largest relative width of the bounds, by default 1e-6. For a custom system, the
            relative effect that each cap may have, by default 1e-5.
        effort: For a custom system, multiplies the limits of 500,000 states and 50 seconds.
        progress: For a custom system, called with the states done and the states in sight. By default a terminal or
            a notebook shows a count.

    Returns:
        A `Solution` for a relay, and a `CustomSolution` for a custom system.

    Raises:
        ValueError: An argument is not valid, or the rule has a mistake.
        NoOptimumError: A custom system's optimum is infinite, or depends on the start.
        TooLargeError: The system is past the limits.
        ConvergenceError: A relay's bounds could not be brought that close.

    >>> from aoi_gym import catalog
    >>> round(solve(RelaySystem()).average_cost, 4)
    4.6345
    >>> round(solve(catalog.deadline(RelaySystem(), slots=8)).average_cost, 4)
    0.1164
    """
    return for_kind(system, _ENGINES).solve(system, budget, _Aims(tolerance, effort, progress))


def evaluate(
    system: System,
    policy: object,
    *,
    tolerance: float | None = None,
    horizon: int = relay_evaluation.HORIZON,
    effort: float = 1,
    progress: Progress | None = None,
) -> Evaluation:
    """A policy's long-run averages on the uncapped system, with no sampling.

    Args:
        system: A `RelaySystem` or a `CustomSystem`.
        policy: A function from a batch of n observations to n actions or (n, actions) probabilities, an agent, or a
            Stable-Baselines3 model. It must have no memory.
        tolerance: The relative error to aim for. By default 1e-9 on a relay, and 1e-5 for each age of a custom system.
        horizon: The age out to which to look for states in which the policy stops delivering.
        effort: As for `solve`.
        progress: As for `solve`.

    Returns:
        An `Evaluation`. Its `average_cost` may be infinite.

    Raises:
        ValueError: An argument or an answer of the policy is not valid, or the rule has a mistake.
        NotMemorylessError: The policy has a memory.
        TooLargeError: The states spread too far.

    >>> from aoi_gym import catalog
    >>> always_broadcast = lambda observations: [0] * len(observations)
    >>> relay = RelaySystem(p=1, p_sd=0.5)
    >>> round(evaluate(relay, always_broadcast).average_aoi, 4)
    2.0
    >>> round(evaluate(catalog.power_cost(relay, power=2), always_broadcast).average_cost, 4)
    6.0
    """
    return for_kind(system, _ENGINES).evaluate(system, policy, horizon, _Aims(tolerance, effort, progress))
