"""The command that compares the protocols or the schedulers. It loads no torch."""

from typing import Annotated

from typer import Option

from aoi_experiments import analysis
from aoi_experiments.cli import output, scores
from aoi_experiments.cli.options import PRD, PSD, PSR, Cost, Json, NetworkFile, P, Sources, model_from, parse_number
from aoi_experiments.cli.output import figure, say
from aoi_experiments.roster import LABELS
from aoi_gym import Network


def analyze(
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    network: NetworkFile = None,
    sources: Sources = None,
    budget: Annotated[
        str | None, Option(metavar="RATE", help="Also give the optimum at a transmit rate of at most this, in (0, 1].")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the closed forms, the best p, the better protocol and the optimum.

    For a network, give the lower bound and the simulated schedulers.
    """
    system = model_from(p, p_sd, p_sr, p_rd, transmit_cost, file=network, sources=sources)
    with output.working() as progress:
        report = analysis.analyze(system, None if budget is None else parse_number("budget", budget), progress=progress)
    if as_json:
        return output.print_json(report)
    scores.print_report(report, closed_forms=False)
    if isinstance(system, Network):
        return None
    if not system.can_deliver:
        return say("No route leads from S to D, so every average is infinite.")
    say(f"Lower average AoI of the paper's two: {LABELS[report['better_protocol']]}")
    for name, best in report["best_p"].items():
        say(f"Best p for {LABELS[name]}: {best['p']:.4g}, with an average AoI of {figure(best['average_aoi'])}")
    if system.p_sr and system.p_rd:
        say(f"At p = 1, RP-AoR is the better one for p_sd below {report['crossover_p_sd']:.4f}")
    say(f"Optimum: {_describe(report['optimum'], system.transmit_cost) if report['optimum'] else report['note']}")
    if limited := report["within_budget"]:
        say(f"Optimum at a transmit rate of at most {limited['budget']:g}: {_describe(limited, system.transmit_cost)}")


def _describe(best: dict[str, float], transmit_cost: float) -> str:
    bounds = f"{best['average_cost']:.4f}, in [{best['lower']:.10g}, {best['upper']:.10g}]"
    text = f"average cost {bounds}; average AoI {best['average_aoi']:.4f}" if transmit_cost else f"average AoI {bounds}"
    return text + (f"; transmit rate {best['transmit_rate']:.4f}" if "transmit_rate" in best else "")
