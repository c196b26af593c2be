"""The one door to the exact engines. Only this module knows which of them serves which kind of system."""

from abc import ABC, abstractmethod
from typing import Any

from aoi_gym.exact import tabular
from aoi_gym.exact.bounds import Bound, check_boundable, lower_bound
from aoi_gym.exact.solve import Solution, check_solvable, optimum_of
from aoi_gym.exact.tabular import CustomSolution, Progress
from aoi_gym.model import (
    Actions,
    CustomSystem,
    Floats,
    Network,
    States,
    System,
    check_relay,
    check_system,
    require_route,
)


class Reference(ABC):
    """What an agent's average cost is compared with: the optimum of a system, or a lower bound on it.

    Attributes:
        system: The system.
        value: The average cost that gaps are taken against.
        is_optimum: False for a bound. A gap over a bound is only an upper limit on the true gap.
        label: What to call the value in a table or a chart.
        method: A word or two on how it is known, such as "certified".
        caveats: Sentences for whoever reads a gap that is taken against it.
    """

    system: System
    value: float
    is_optimum: bool
    label: str
    method: str
    caveats: tuple[str, ...] = ()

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
    """The lower bound of a network."""

    is_optimum = False
    label = "Lower bound"

    def __init__(self, bound: Bound) -> None:
        self.bound = bound
        self.system = bound.network
        self.value = bound.lower
        self.method = bound.method
        if bound.method == "price bound":
            self.caveats = (
                "A gap over it is an upper limit on the true gap: "
                "at two to four sources it is typically 6 to 11% loose.",
            )

    def regret_of(self, states: States, actions: Actions) -> Floats:
        return self.bound.regret_of(states, actions)

    def gap_percent(self, average_cost: float) -> float:
        return self.bound.gap_percent(average_cost)

    def describe(self) -> dict[str, Any]:
        return {"lower_bound": self.bound.describe()}


def reference_for(system: System, *, progress: Progress | None = None) -> Reference:
    """What to compare an agent with on this system. The engines remember their last few results.

    Raises:
        ValueError: Every policy's average is infinite, or the optimum depends on the start.
        TooLargeError: The system is past its engine's limits.
    """
    check_reference(system)
    if isinstance(system, Network):
        return NetworkBound(lower_bound(system, progress=progress))
    if isinstance(system, CustomSystem):
        return CustomOptimum(tabular.optimum_of(system, progress))
    return RelayOptimum(optimum_of(check_relay(system)))


def check_reference(system: System) -> None:
    """Raises what `reference_for` would, as far as that can be told without solving anything."""
    require_route(check_system(system), "every policy's average is infinite")
    if isinstance(system, Network):
        check_boundable(system)
    elif isinstance(system, CustomSystem):
        tabular.recall(system)
    else:
        check_solvable(check_relay(system))
