"""The command that chooses relays from measured links. It loads no torch."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from aoi_experiments import networkfile, shell
from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, P, SystemOptions
from aoi_experiments.cli.output import figure, say
from aoi_experiments.links import examine_best, rank_relays, read_links, survey_site
from aoi_experiments.links.site import MAX_AGE_ALONE, Site
from aoi_experiments.roster import LABELS
from aoi_gym.support import checks


def links(
    file: Annotated[Path, Argument(help="A list or matrix of links, or a k7 trace; text, gzip or .xlsx.")],
    destination: Annotated[str, Option(metavar="NODE", help="The node to keep up to date.")],
    source: Annotated[str | None, Option(metavar="NODE", help="The sensor.")] = None,
    all_sources: Annotated[bool, Option("--all-sources", help="Give every node its best relay instead.")] = False,
    save: Annotated[Path | None, Option(metavar="FILE", help="With --all-sources, write a network file.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Let --save replace a file.")] = False,
    p: P = None,
    columns: Annotated[
        str | None, Option(metavar="SRC,DST,PDR", help="By title or by number from 1. Also SRC,DST,SENT,RECEIVED.")
    ] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="For a workbook with several tables.")] = None,
    channel: Annotated[int | None, Option(help="Use this channel alone.")] = None,
    encoding: Annotated[str | None, Option(help="For a file that is not Unicode, such as cp1251.")] = None,
    as_json: Json = False,
) -> None:
    """Rank every candidate relay, or make a network file, from measured links."""
    arrival = SystemOptions(p=p).relay().p
    if all_sources == (source is not None):
        raise ValueError("give either --source NODE or --all-sources")
    if save and not all_sources:
        raise ValueError("--save writes a network file, so it needs --all-sources")
    if save and networkfile.check_target(save, overwrite).resolve() == checks.path(file).resolve():
        raise ValueError(f"--save would replace the measurements in {file}; choose another name")
    with output.working():
        names, titles = [name for name in (source, destination) if name], columns.split(",") if columns else None
        measured = read_links(file, channel=channel, encoding=encoding, names=names, columns=titles, sheet=sheet)
        if source is None:
            site = survey_site(measured, destination, arrival)
        else:
            report = rank_relays(measured, source, destination, arrival, examine=False)
    if source is not None:
        return _show_ranking(report, as_json)
    if save:
        relays = [row["relay"] or "" for row in site.report["sources"]]
        networkfile.write_network(save, site.network, relays=relays, overwrite=overwrite)
    output.print_json(site.report) if as_json else _show_site(site, save)


def _show_ranking(report: dict[str, Any], as_json: bool) -> None:
    """The ranking comes first, as the best relay's optimum takes longer."""
    if not as_json:
        say(f"Read as {report['read_as']}.")
        say(f"From {report['source']} to {report['destination']} at p = {report['p']:g}")
        say(f"Direct link alone: average AoI {figure(report['direct']['average_aoi'])}")
        if report["relays"]:
            say()
            header = ("Relay", "Protocol", "p_sd", "p_sr", "p_rd", "Average AoI", "Gain")
            output.print_table(header, map(_relay_row, report["relays"]), text_columns=2)
        say()
    with output.working() as progress:
        examine_best(report, partial(progress, "solving for the best relay"))
    if as_json:
        return output.print_json(report)
    if best := report["best"]:
        say(f"Best relay: {best['relay']}")
        if best["c"] is not None:
            say(f"  Ratio-AoR with c = {figure(best['c'], '.3g')}: average AoI {figure(best['ratio_average_aoi'])}")
        if best["optimum"] is not None:
            say(f"  Optimum: average AoI {figure(best['optimum'])}")
        say(f"  {best['command']}")
    for note in report["notes"]:
        say(note)


def _show_site(site: Site, saved: Path | None) -> None:
    report, numbers = site.report, ("p_sd", "p_sr", "p_rd", "average_aoi_alone")
    say(f"Read as {report['read_as']}.")
    say(f"Sources that reach {report['destination']}: {len(site.network)}")
    say()
    rows = ([row["name"], row["relay"] or "-", *(figure(row[key]) for key in numbers)] for row in report["sources"])
    output.print_table(("Source", "Relay", "p_sd", "p_sr", "p_rd", "Average AoI alone"), rows, text_columns=2)
    say()
    for key, reason in (
        ("no_route", "no route within two hops"),
        ("too_old", f"an age above {MAX_AGE_ALONE} even alone"),
    ):
        if report[key]:
            say(f"Left out, with {reason} ({len(report[key])}): {', '.join(report[key])}")
    for note in report["notes"]:
        say(note)
    if saved:
        agents = "oldest,max-weight,index"
        say(
            f"Saved. Next: {shell.command('aoi-gym', 'benchmark', '--network', checks.path(saved), '--agents', agents)}"
        )


def _relay_row(entry: dict[str, Any]) -> list[str]:
    numbers = (figure(entry[name]) for name in ("p_sd", "p_sr", "p_rd", "average_aoi"))
    return [entry["relay"], LABELS[entry["protocol"]], *numbers, figure(entry["gain_percent"], ".1f", "%")]
