"""What can be said about a system or a network without training."""

from dataclasses import asdict, replace
from typing import Any

from aoi_agents import RatioAoR
from aoi_agents.scoring import score, usual_slots
from aoi_experiments import roster
from aoi_experiments.reference import Progress, heading, no_progress
from aoi_gym import Network, Solution, TooLargeError, solve, theory
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import Model
from aoi_gym.support import checks

FORMAT_VERSION = 1


def analyze(system: Model, budget: float | None = None, *, progress: Progress = no_progress) -> dict[str, Any]:
    """The closed forms, the best p, which protocol is better, Ratio-AoR, the optimum, and the optimum in a budget.

    Where the optimum is past the solver's limit, the closed forms remain and `note` says so.
    For a network: the lower bound, and the simulated schedulers.
    """
    if isinstance(system, Network):
        if budget is not None:
            raise ValueError("a budget is for one source; on a network, give the sources a transmit cost")
        return _analyze_network(system, progress)
    budget = None if budget is None else checks.number("budget", budget, 0, 1, above=True)
    within_budget = None if budget is None else {"budget": budget, **_describe(solve(system, budget=budget))}
    best_p = {"sp": theory.sp_optimal_p(system), "rp": theory.rp_optimal_p(system)}
    report: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "system": asdict(system),
        "better_protocol": theory.better_protocol(system),
        "best_p": {
            name: {"p": p, "average_aoi": roster.CLOSED_FORMS[name](replace(system, p=p))} for name, p in best_p.items()
        },
        "crossover_p_sd": theory.crossover_p_sd(system.p_sr, system.p_rd),
        "agents": {
            name: dict.fromkeys(("closed_form", "exact"), roster.CLOSED_FORMS[name](system))
            for name in ("sp", "rp", "direct")
        },
        "optimum": None,
        "within_budget": within_budget,
        "note": None,
    }
    try:
        best = optimum_of(system)
        report["optimum"] = _describe(best)
    except TooLargeError as error:
        return report | {"note": str(error)}
    for name in ("sp", "rp", "direct"):
        own = report["agents"][name]
        if system.transmit_cost:  # the gap then needs the transmit rate, which has no closed form here
            own |= score(system, roster.BASELINES[name](system)).as_json()
        else:
            own["gap_percent"] = best.gap_percent(own["closed_form"])
    report["agents"]["ratio"] = score(system, RatioAoR.tuned(system)).as_json()
    return report


def _analyze_network(network: Network, progress: Progress) -> dict[str, Any]:
    report, scores = heading(network, progress), dict[str, Any]()
    for name, make in roster.SCHEDULERS.items():
        progress("simulating", len(scores), len(roster.SCHEDULERS))
        scores[name] = score(network, make(network), usual_slots(network)).as_json()
    progress("simulating", len(scores), len(scores))
    return report | {"agents": scores}


def _describe(best: Solution) -> dict[str, float]:
    needs_rate = best.budget is not None or best.system.transmit_cost > 0
    names = ("average_aoi", "average_cost", "lower", "upper", *(["transmit_rate"] if needs_rate else []))
    return {name: getattr(best, name) for name in names}
