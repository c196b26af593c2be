"""The command that chooses relays from measured links. It loads no torch."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from aoi_agents import registry
from aoi_experiments import networkfile
from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, P, SystemOptions
from aoi_experiments.cli.output import figure, say
from aoi_experiments.links import examine_best, rank_relays, read_links, survey_site
from aoi_experiments.links.ranking import Candidate, Ranking
from aoi_experiments.links.site import MAX_AGE_ALONE, SiteReport, SiteSource
from aoi_experiments.links.tally import Links
from aoi_experiments.tables.cells import brief, listed
from aoi_gym.support import checks

_MOST_NAMED = 50  # of the nodes left out, which fills a few lines. The JSON has them all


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
    arrival_chance = SystemOptions(p=p).relay().p
    if all_sources == (source is not None):
        raise ValueError("give either --source NODE or --all-sources")
    if save and not all_sources:
        raise ValueError("--save writes a network file, so it needs --all-sources")
    if save and networkfile.check_target(save, overwrite).resolve() == checks.path(file).resolve():
        raise ValueError(f"--save would replace the measurements in {file}; choose another name")

    names = [name for name in (source, destination) if name]
    titles = columns.split(",") if columns else None
    with output.working():
        measured = read_links(file, channel=channel, encoding=encoding, names=names, columns=titles, sheet=sheet)
    if source is None:
        _for_all_sources(measured, destination, arrival_chance, save, overwrite, as_json)
    else:
        _for_one_source(measured, source, destination, arrival_chance, as_json)


# One source


def _for_one_source(measured: Links, source: str, destination: str, p: float, as_json: bool) -> None:
    """The ranking is shown first, as the best relay's optimum takes longer."""
    with output.working():
        ranking = rank_relays(measured, source, destination, p, examine=False)
    if not as_json:
        _show_relays(ranking)
    with output.working() as progress:
        examine_best(ranking, partial(progress, "solving for the best relay"))
    if as_json:
        output.print_json(ranking)
    else:
        _show_best(ranking)


def _show_relays(ranking: Ranking) -> None:
    say(f"Read as {ranking['read_as']}.")
    say(f"From {brief(ranking['source'])} to {brief(ranking['destination'])} at p = {ranking['p']:g}")
    say(f"Direct link alone: average AoI {figure(ranking['direct']['average_aoi'])}")
    if ranking["relays"]:
        say()
        header = ("Relay", "Protocol", "p_sd", "p_sr", "p_rd", "Average AoI", "Gain")
        output.print_table(header, map(_relay_row, ranking["relays"]), text_columns=2)
    say()


def _relay_row(candidate: Candidate) -> list[str]:
    return [
        brief(candidate["relay"]),
        registry.find(candidate["protocol"]).label,
        *_link_cells(candidate),
        figure(candidate["average_aoi"]),
        figure(candidate["gain_percent"], ".1f", "%"),
    ]


def _link_cells(entry: Candidate | SiteSource) -> list[str]:
    return [figure(entry["p_sd"]), figure(entry["p_sr"]), figure(entry["p_rd"])]


def _show_best(ranking: Ranking) -> None:
    if best := ranking["best"]:
        say(f"Best relay: {brief(best['relay'])}")
        if best["c"] is not None:
            say(f"  Ratio-AoR with c = {figure(best['c'], '.3g')}: average AoI {figure(best['ratio_average_aoi'])}")
        if best["optimum"] is not None:
            say(f"  Optimum: average AoI {figure(best['optimum'])}")
        say(f"  {best['command']}")
    for note in ranking["notes"]:
        say(note)


# All sources


def _for_all_sources(
    measured: Links, destination: str, p: float, save: Path | None, overwrite: bool, as_json: bool
) -> None:
    with output.working():
        network, report = survey_site(measured, destination, p)
    if save:
        relays = [source["relay"] or "" for source in report["sources"]]
        networkfile.write_network(save, network, relays=relays, overwrite=overwrite)
    if as_json:
        output.print_json(report)
        return
    _show_site(report)
    if save:
        agents = f"oldest,max-weight,{registry.RECOMMENDED_SCHEDULER}"
        say(f"Saved. Next: {output.our_command('benchmark', '--network', checks.path(save), '--agents', agents)}")


def _show_site(report: SiteReport) -> None:
    say(f"Read as {report['read_as']}.")
    say(f"Sources that reach {brief(report['destination'])}: {len(report['sources'])}")
    say()
    header = ("Source", "Relay", "p_sd", "p_sr", "p_rd", "Average AoI alone")
    output.print_table(header, map(_source_row, report["sources"]), text_columns=2)
    say()
    _show_left_out("no route within two hops", report["no_route"])
    _show_left_out(f"an age above {MAX_AGE_ALONE} even alone", report["too_old"])
    for note in report["notes"]:
        say(note)


def _source_row(source: SiteSource) -> list[str]:
    relay = source["relay"] or "-"
    return [brief(source["name"]), brief(relay), *_link_cells(source), figure(source["average_aoi_alone"])]


def _show_left_out(reason: str, nodes: list[str]) -> None:
    if nodes:
        say(f"Left out, with {reason} ({len(nodes)}): {listed(nodes, _MOST_NAMED, form=brief)}")
