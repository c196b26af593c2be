"""The commands that choose a protocol or a relay. Neither loads torch."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from aoi_experiments import analysis
from aoi_experiments.cli import output
from aoi_experiments.cli.options import PRD, PSD, PSR, Cost, Json, P, parse_number, system_from
from aoi_experiments.cli.output import figure, say
from aoi_experiments.links import rank_relays, read_links
from aoi_experiments.roster import LABELS


def analyze(
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    budget: Annotated[
        str | None, Option(metavar="RATE", help="Also give the optimum at a transmit rate of at most this, in (0, 1].")
    ] = None,
    as_json: Json = False,
) -> None:
    """Give the closed forms, the best p, the better protocol and the optimum."""
    system = system_from(p, p_sd, p_sr, p_rd, transmit_cost)
    with output.working():
        report = analysis.analyze(system, None if budget is None else parse_number("budget", budget))
    if as_json:
        return output.print_json(report)
    output.print_scores(report, closed_forms=False)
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


def links(
    file: Annotated[Path, Argument(help="A table with the columns src, dst and pdr, or a k7 trace; may be gzipped.")],
    source: Annotated[str, Option(metavar="NODE", help="The sensor.")],
    destination: Annotated[str, Option(metavar="NODE", help="The node to keep up to date.")],
    p: P = None,
    channel: Annotated[int | None, Option(help="Use this channel alone.")] = None,
    encoding: Annotated[str | None, Option(help="For a file that is not Unicode, such as cp1251.")] = None,
    as_json: Json = False,
) -> None:
    """Rank every candidate relay, from measured links."""
    arrival = system_from(p).p
    with output.working():
        measured = read_links(file, channel=channel, encoding=encoding, names=(source, destination))
        report = rank_relays(measured, source, destination, arrival)
    if as_json:
        return output.print_json(report)
    say(f"From {report['source']} to {report['destination']} at p = {arrival:g}")
    say(f"Direct link alone: average AoI {figure(report['direct']['average_aoi'])}")
    if report["relays"]:
        say()
        header = ("Relay", "Protocol", "p_sd", "p_sr", "p_rd", "Average AoI", "Gain")
        output.print_table(header, map(_relay_row, report["relays"]), text_columns=2)
    say()
    if best := report["best"]:
        say(f"Best relay: {best['relay']}")
        say(f"  Ratio-AoR with c = {figure(best['c'], '.3g')}: average AoI {figure(best['ratio_average_aoi'])}")
        say(f"  Optimum: average AoI {figure(best['optimum'])}")
        say(f"  {best['command']}")
    for note in report["notes"]:
        say(note)


def _relay_row(entry: dict[str, Any]) -> list[str]:
    numbers = (figure(entry[name]) for name in ("p_sd", "p_sr", "p_rd", "average_aoi"))
    return [entry["relay"], LABELS[entry["protocol"]], *numbers, figure(entry["gain_percent"], ".1f", "%")]
