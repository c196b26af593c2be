"""What can be said about a system without sampling or training."""

from dataclasses import asdict, replace
from typing import Any

from aoi_agents import RatioAoR
from aoi_agents.scoring import optimum
from aoi_experiments import roster
from aoi_gym import RelaySystem, Solution, TooLargeError, solve, theory
from aoi_gym.support import checks

FORMAT_VERSION = 1


def analyze(system: RelaySystem, budget: float | None = None) -> dict[str, Any]:
    """The closed forms, the best p, which protocol is better, Ratio-AoR, the optimum, and the optimum in a budget.

    Where the optimum is past the solver's limit, the closed forms remain and `note` says so.
    """
    budget = None if budget is None else checks.number("budget", budget, 0, 1, above=True)
    within_budget = None if budget is None else {"budget": budget, **_describe(solve(system, budget=budget))}
    best_p = {"sp": theory.sp_optimal_p(system), "rp": theory.rp_optimal_p(system)}
    report: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "system": asdict(system),
        "better_protocol": theory.better_protocol(system),
        "best_p": {
            name: {"p": p, "average_aoi": roster.closed_form(name, replace(system, p=p))} for name, p in best_p.items()
        },
        "crossover_p_sd": theory.crossover_p_sd(system.p_sr, system.p_rd),
        "agents": {
            name: dict.fromkeys(("closed_form", "exact"), roster.closed_form(name, system))
            for name in ("sp", "rp", "direct")
        },
        "optimum": None,
        "within_budget": within_budget,
        "note": None,
    }
    try:
        best = optimum(system) or solve(system)  # the first is shared with the scores; the second says why not
        report["optimum"] = _describe(best)
    except TooLargeError as error:
        return report | {"note": str(error)}
    for name in ("sp", "rp", "direct"):
        score = report["agents"][name]
        if system.transmit_cost:  # the gap then needs the transmit rate, which has no closed form here
            score |= roster.exact_scores(name, system, roster.BASELINES[name](system))
        else:
            score["gap_percent"] = best.gap_percent(score["closed_form"])
    report["agents"]["ratio"] = roster.exact_scores("ratio", system, RatioAoR.tuned(system))
    return report


def _describe(best: Solution) -> dict[str, float]:
    needs_rate = best.budget is not None or best.system.transmit_cost > 0
    names = ("average_aoi", "average_cost", "lower", "upper", *(["transmit_rate"] if needs_rate else []))
    return {name: getattr(best, name) for name in names}
