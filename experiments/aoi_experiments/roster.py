"""The agents by name."""

from collections.abc import Callable
from typing import Any

from aoi_agents import (
    Agent,
    DirectOnly,
    Greedy,
    MaxWeight,
    OldestFirst,
    OptimalAgent,
    PriceIndex,
    RandomAgent,
    Randomized,
    RatioAoR,
    RPAoR,
    SPAoR,
)
from aoi_gym import Network, RelaySystem, theory
from aoi_gym.model import Model

BASELINES: dict[str, Callable[[RelaySystem], Agent]] = {
    "sp": lambda _: SPAoR(),
    "rp": lambda _: RPAoR(),
    "ratio": RatioAoR.tuned,
    "direct": lambda _: DirectOnly(),
    "greedy": Greedy,
    "random": lambda _: RandomAgent(),
    "optimal": OptimalAgent,
}
SCHEDULERS: dict[str, Callable[[Network], Agent]] = {
    "oldest": OldestFirst,
    "randomized": Randomized,
    "max-weight": MaxWeight,
    "index": PriceIndex,
}
CLOSED_FORMS = {"sp": theory.sp_average_aoi, "rp": theory.rp_average_aoi, "direct": theory.direct_average_aoi}
STOCK = {"ppo-default": "ppo", "dqn-default": "dqn"}
LABELS = {
    "sp": "SP-AoR",
    "rp": "RP-AoR",
    "ratio": "Ratio-AoR",
    "direct": "Direct only",
    "greedy": "Greedy",
    "random": "Random",
    "optimal": "Optimum",
    "oldest": "Oldest first",
    "randomized": "Randomized",
    "max-weight": "Max-Weight",
    "index": "Price index",
    "ppo": "PPO",
    "dqn": "DQN",
    "ppo-default": "PPO, defaults",
    "dqn-default": "DQN, defaults",
    "policy": "Your policy",
}


def baselines_for(model: Model) -> dict[str, Callable[[Any], Agent]]:
    """The agents that need no training."""
    return SCHEDULERS if isinstance(model, Network) else BASELINES
