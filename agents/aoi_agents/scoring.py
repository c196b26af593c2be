"""Scores against the optimum, for reports. Nothing here feeds a learner."""

import math
from functools import lru_cache
from typing import Any

from aoi_gym import ConvergenceError, RelaySystem, Solution, TooLargeError, evaluate, solve


@lru_cache(maxsize=2)
def optimum(system: RelaySystem) -> Solution | None:
    """The system's solution, or None if it is past the solver's limit."""
    try:
        return solve(system)
    except TooLargeError:
        return None


def run_result(system: RelaySystem, policy: Any) -> dict[str, Any]:
    """What a run folder keeps of its agent's score."""
    return exact_score(system, policy)


def exact_score(system: RelaySystem, policy: Any, tolerance: float = 1e-9) -> dict[str, float]:
    """`average_aoi`, `average_cost`, `transmit_rate` and `gap_percent`; NaN where the exact engine cannot tell."""
    names = ("average_aoi", "average_cost", "transmit_rate")
    try:
        result = evaluate(system, policy, tolerance=tolerance)
    except (TooLargeError, ConvergenceError):
        return dict.fromkeys((*names, "gap_percent"), math.nan)
    best = optimum(system)
    gap = best.gap_percent(result.average_cost) if best else math.nan
    return {name: getattr(result, name) for name in names} | {"gap_percent": gap}
