"""The solver's policy as an agent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_gym import RelaySystem, solve
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import Ages, check_relay


class OptimalAgent(Agent):
    """The optimal policy of a system, within a transmit `budget` if there is one. `solution` has its bounds."""

    known_memoryless = True
    ignores_stale_relay = True

    def __init__(self, system: RelaySystem, budget: float | None = None) -> None:
        self.solution = optimum_of(check_relay(system)) if budget is None else solve(system, budget=budget)

    def act(self, ages: Ages) -> NDArray[Any]:
        return np.asarray(self.solution.policy(ages))
