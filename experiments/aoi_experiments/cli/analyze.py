"""`aoi-gym analyze`. It loads no torch."""

from typing import Annotated

from typer import Option

from aoi_experiments.analysis import RelayAnalysis, analysis_of, shows_transmit_rate
from aoi_experiments.cli import output, scores
from aoi_experiments.cli.options import Json, SystemOptions, parse_number, with_system_options
from aoi_experiments.cli.output import figure, say
from aoi_gym import Solution


@with_system_options
def analyze(
    options: SystemOptions,
    budget: Annotated[
        str | None, Option(metavar="RATE", help="Also give the optimum at a transmit rate of at most this, in (0, 1].")
    ] = None,
    as_json: Json = False,
) -> None:
    """Compare the protocols, or a network's schedulers, with the optimum or a lower bound on it.

    For the plain relay, also give the closed forms, the best p and the better protocol.
    """
    with output.working() as progress:
        analysis = analysis_of(options.system(), parse_number("budget", budget), progress)
        data = analysis.as_json()
    if as_json:
        output.print_json(data)
    elif isinstance(analysis, RelayAnalysis):
        _print_theory(analysis)
    else:
        scores.print_report(analysis)


def _print_theory(analysis: RelayAnalysis) -> None:
    system = analysis.system
    report = analysis.report
    scores.print_scores(report, closed_forms=False)
    scores.print_notes(report)
    if not system.can_deliver:
        say("No route leads from S to D, so every average is infinite.")
        return
    say(f"Lower average AoI of the paper's two: {report.label(analysis.better_protocol)}")
    for name, best in analysis.best_p.items():
        say(f"Best p for {report.label(name)}: {best.p:.4g}, with an average AoI of {figure(best.average_aoi)}")
    if system.p_sr and system.p_rd:
        say(f"At p = 1, RP-AoR is the better one for p_sd below {analysis.crossover_p_sd:.4f}")
    say(f"Optimum: {_in_words(analysis.optimum) if analysis.optimum else report.note}")
    if limited := analysis.within_budget:
        say(f"Optimum at a transmit rate of at most {limited.budget:g}: {_in_words(limited)}")


def _in_words(best: Solution) -> str:
    bounds = f"{best.average_cost:.4f}, in [{best.lower:.10g}, {best.upper:.10g}] (certified)"
    if best.system.transmit_cost:
        parts = [f"average cost {bounds}", f"average AoI {best.average_aoi:.4f}"]
    else:
        parts = [f"average AoI {bounds}"]
    if shows_transmit_rate(best):
        parts.append(f"transmit rate {best.transmit_rate:.4f}")
    return "; ".join(parts)
