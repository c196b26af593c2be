"""The agents by name, and how one is scored."""

import math
from collections.abc import Callable
from typing import Any

from aoi_agents import Agent, DirectOnly, Greedy, OptimalAgent, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_agents.scoring import optimum
from aoi_gym import ConvergenceError, RelaySystem, TooLargeError, evaluate, simulate, theory

BASELINES: dict[str, Callable[[RelaySystem], Agent]] = {
    "sp": lambda _: SPAoR(),
    "rp": lambda _: RPAoR(),
    "ratio": RatioAoR.tuned,
    "direct": lambda _: DirectOnly(),
    "greedy": Greedy,
    "random": lambda _: RandomAgent(),
    "optimal": OptimalAgent,
}
STOCK = {"ppo-default": "ppo", "dqn-default": "dqn"}
LABELS = {
    "sp": "SP-AoR",
    "rp": "RP-AoR",
    "ratio": "Ratio-AoR",
    "direct": "Direct only",
    "greedy": "Greedy",
    "random": "Random",
    "optimal": "Optimum",
    "ppo": "PPO",
    "dqn": "DQN",
    "ppo-default": "PPO, defaults",
    "dqn-default": "DQN, defaults",
    "policy": "Your policy",
}
_CLOSED_FORMS = {"sp": theory.sp_average_aoi, "rp": theory.rp_average_aoi, "direct": theory.direct_average_aoi}

Score = dict[str, Any]
"""An infinite average is `inf`, one that the exact engine cannot reach is NaN, and what does not apply is None."""


def closed_form(name: str, system: RelaySystem) -> float | None:
    return _CLOSED_FORMS[name](system) if name in _CLOSED_FORMS else None


def exact_scores(name: str, system: RelaySystem, policy: Any) -> Score:
    score: Score = {"closed_form": closed_form(name, system), "c": policy.c if isinstance(policy, RatioAoR) else None}
    try:
        result = evaluate(system, policy)
    except (TooLargeError, ConvergenceError) as error:
        unknown = dict.fromkeys(("exact", "exact_cost", "gap_percent", "peak_aoi", "transmit_rate", "error"), math.nan)
        return score | unknown | {"note": str(error)}
    best = optimum(system)
    return score | {
        "exact": result.average_aoi,
        "exact_cost": result.average_cost,
        "gap_percent": best.gap_percent(result.average_cost) if best else math.nan,
        "peak_aoi": result.peak_aoi,
        "transmit_rate": result.transmit_rate,
        "error": result.error,
        "note": f"can stop delivering for good, for example from ages {result.stops_at}" if result.stops_at else None,
    }


def simulated_scores(system: RelaySystem, policy: Any, slots: int, seed: int) -> Score:
    if not slots:
        return {"simulated": None, "ci95": None}
    result = simulate(system, policy, slots, seed)
    return {"simulated": result.average_aoi, "ci95": result.ci95}
