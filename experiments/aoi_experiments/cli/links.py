"""The command that chooses relays from measured links. It loads no torch."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, P, system_from
from aoi_experiments.cli.output import figure, say
from aoi_experiments.links import rank_relays, read_links
from aoi_experiments.roster import LABELS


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
