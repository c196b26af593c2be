"""The solver's policy as an agent."""

import numpy as np

from aoi_agents.base import Agent, Answer
from aoi_agents.relay_ages import on_relay_ages
from aoi_gym import solve
from aoi_gym.exact import remembered_solution
from aoi_gym.model import Source, States, System, check_system


class OptimalAgent(Agent):
    """The optimal policy of one source.

    Where a custom system has hidden fields, this agent reads them. It then knows more than an agent in the environment
    can, and its average is only a lower bound for those.

    Args:
        system: A `RelaySystem` or a `CustomSystem`.
        budget: For a relay, the highest transmit rate that the agent may have.

    Attributes:
        solution: What `solve` gives.

    Raises:
        ValueError: The system is a network, or has no optimum.
        TooLargeError: The system is past the solver's limits.

    >>> from aoi_gym import RelaySystem
    >>> agent = OptimalAgent(RelaySystem())
    >>> round(agent.solution.average_cost, 4), int(agent([0, 1, 9]))  # O_R
    (4.6345, 1)
    """

    known_memoryless = True
    ignores_stale_relay = True

    def __init__(self, system: Source, budget: float | None = None) -> None:
        if not isinstance(check_system(system), Source):
            raise ValueError("OptimalAgent plays one source; a network takes a scheduler, such as Whittle")
        if budget is None and system.can_deliver:
            self.solution = remembered_solution(system)  # the scores need it too
        else:
            self.solution = solve(system, budget=budget)  # type: ignore[call-overload]
        self.observation_width = len(system.fields)
        self.reads_hidden_fields = bool(system.hidden)
        self.ignores_stale_relay &= system.is_relay

    def act(self, ages: States) -> Answer:
        return np.asarray(self.solution.policy(ages))

    def for_system(self, system: System) -> Agent:
        own = self.solution.system
        if own.is_relay:
            return on_relay_ages(self, system)
        if _names_in(system) != _names_in(own):
            raise ValueError(f"this OptimalAgent was made for {own}, which has other fields or actions than {system}")
        return self


def _names_in(system: System) -> list[tuple[tuple[str, ...], ...]]:
    return [(source.fields, source.hidden, source.actions) for source in system.sources]
