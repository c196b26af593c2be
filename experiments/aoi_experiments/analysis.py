"""What can be said about a system without training."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from aoi_agents import registry
from aoi_agents.scoring import Score, score
from aoi_agents.storage import Json, format_version
from aoi_experiments.report import Progress, Report, no_progress
from aoi_gym import RelaySystem, Solution, TooLargeError, solve, theory
from aoi_gym.exact import RelayOptimum
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import System
from aoi_gym.support import checks


class BestArrivalRate(NamedTuple):
    p: float
    average_aoi: float


@dataclass
class RelayAnalysis:
    """What the paper's theory and the solver say about one relay.

    Attributes:
        system: The relay.
        report: The protocols with a closed form, and Ratio-AoR.
        better_protocol: The name of SP-AoR or of RP-AoR.
        best_p: For each of those two.
        crossover_p_sd: At p = 1, RP-AoR is the better one below this.
        optimum: None where it is past the solver's limit. The report's note then says so.
        within_budget: The optimum in a transmit budget, if one was given.
    """

    system: RelaySystem
    report: Report
    better_protocol: str
    best_p: dict[str, BestArrivalRate]
    crossover_p_sd: float
    optimum: Solution | None
    within_budget: Solution | None

    def as_json(self) -> Json:
        within_budget = None
        if self.within_budget:
            within_budget = {"budget": self.within_budget.budget, **_describe(self.within_budget)}
        return {
            "format_version": format_version(self.system),
            **self.system.describe(),
            "better_protocol": self.better_protocol,
            "best_p": {name: best._asdict() for name, best in self.best_p.items()},
            "crossover_p_sd": self.crossover_p_sd,
            "agents": {name: each.as_json() for name, each in self.report.scores.items()},
            "optimum": _describe(self.optimum) if self.optimum else None,
            "within_budget": within_budget,
            "note": self.report.note,
        }


@dataclass(frozen=True)
class _ScoreByFormula(Score):
    """It has only the average age, and a gap if `has_gap`."""

    has_gap: bool = False

    def as_json(self) -> Json:
        entries = {"closed_form": self.closed_form, "exact": self.average_aoi}
        return entries | {"gap_percent": self.gap_percent} if self.has_gap else entries


def analyze(system: System, budget: float | None = None, *, progress: Progress = no_progress) -> Json:
    """Compares the agents that need no training with the optimum, or with a lower bound on it.

    For a relay it adds what the paper's theory says: the closed forms, the best p, and which protocol is better.
    Those remain where the optimum is past the solver's limit, and `note` then says so.

    Args:
        system: A `RelaySystem`, a `CustomSystem` or a `Network`.
        budget: For a relay, also gives the optimum at a transmit rate of at most this.
        progress: Called with a task, the work done and the work in all.

    Returns:
        What `aoi-gym analyze --json` prints.

    Raises:
        ValueError: The budget is not valid, or the system is past a limit.

    >>> analyze(RelaySystem())["better_protocol"]
    'sp'
    """
    return analysis_of(system, budget, progress).as_json()


def analysis_of(system: System, budget: object = None, progress: Progress = no_progress) -> Report | RelayAnalysis:
    if isinstance(system, RelaySystem):  # the theory is of this one system alone
        return _analyze_relay(system, budget)
    if budget is not None:
        raise ValueError("a budget is for one source, the plain relay; here, give each transmission a cost instead")
    report = Report.start(system, progress)
    report.add_baselines([entry for entry in registry.baselines_meant_for(system) if entry.is_main], progress)
    return report


def _analyze_relay(system: RelaySystem, budget: object) -> RelayAnalysis:
    within_budget = None
    if budget is not None:
        within_budget = solve(system, budget=checks.number("budget", budget, 0, 1, above=True))
    try:
        optimum = optimum_of(system)
        report = Report(system, RelayOptimum(optimum))
    except TooLargeError as error:
        optimum = None
        report = Report(system, None, note=str(error))

    best_p = {}
    for entry in registry.baselines_meant_for(system):
        if entry.closed_form:
            report.scores[entry.name] = _score_by_formula(entry, entry.closed_form(system), report)
        if entry.closed_form and entry.best_p:
            p = entry.best_p(system)
            best_p[entry.name] = BestArrivalRate(p, entry.closed_form(replace(system, p=p)))
    if optimum:
        report.add_baseline(registry.find(registry.RECOMMENDED_PROTOCOL), slots=0)
    return RelayAnalysis(
        system=system,
        report=report,
        better_protocol=theory.better_protocol(system),
        best_p=best_p,
        crossover_p_sd=theory.crossover_p_sd(system.p_sr, system.p_rd),
        optimum=optimum,
        within_budget=within_budget,
    )


def _score_by_formula(entry: registry.Entry, average_aoi: float, report: Report) -> Score:
    if report.reference is None:
        return _ScoreByFormula(average_aoi=average_aoi, closed_form=average_aoi)
    if report.has_transmit_cost:  # the gap then needs the transmit rate, which has no closed form here
        return score(report.system, entry.make(report.system))
    gap_percent = report.reference.gap_percent(average_aoi)
    return _ScoreByFormula(average_aoi=average_aoi, closed_form=average_aoi, gap_percent=gap_percent, has_gap=True)


def shows_transmit_rate(best: Solution) -> bool:
    """It takes an evaluation of its own, so it is given only where sending is limited or costs something."""
    return best.budget is not None or best.system.transmit_cost > 0


def _describe(best: Solution) -> Json:
    entries = {name: getattr(best, name) for name in ("average_aoi", "average_cost", "lower", "upper")}
    if shows_transmit_rate(best):
        entries["transmit_rate"] = best.transmit_rate
    return entries
