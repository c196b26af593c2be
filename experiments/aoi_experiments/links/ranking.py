"""Ranks every other node as the relay between a source and a destination."""

import difflib
import math
from collections.abc import Callable
from typing import TypedDict

from aoi_agents import RatioAoR
from aoi_experiments.links.tally import Links
from aoi_experiments.tables import cells
from aoi_gym import ConvergenceError, RelaySystem, TooLargeError, theory
from aoi_gym.exact.evaluate import evaluate_trusted
from aoi_gym.exact.solve import optimum_of, table_size

FORMAT_VERSION = 1
INDEPENDENCE = "The model takes losses as independent between slots and links; bursts of loss make real ages higher."

# The largest tables of the solver for which the optimum, and the tuning of Ratio-AoR, take only a few seconds.
_MOST_CELLS_SOLVED = 4e7
_MOST_CELLS_TUNED = 3e6

_TOLERANCE = 1e-7  # of Ratio-AoR's average, far below the four decimals that are printed
_ROUNDING = 1e-12  # between two closed forms that should agree
_NAMES_SUGGESTED = 5
_LIKENESS = 0.5  # by difflib, from which a name is suggested


class Candidate(TypedDict):
    """A node as the relay, under the better of SP-AoR ("sp") and RP-AoR ("rp")."""

    relay: str
    p_sd: float
    p_sr: float
    p_rd: float
    protocol: str
    average_aoi: float
    gain_percent: float


class Direct(TypedDict):
    p_sd: float
    average_aoi: float


class Best(TypedDict):
    """The best relay. Its figures are None until `examine_best` has found them."""

    relay: str
    c: float | None
    ratio_average_aoi: float | None
    optimum: float | None
    command: str


class Ranking(TypedDict):
    format_version: int
    source: str
    destination: str
    p: float
    read_as: str
    direct: Direct
    relays: list[Candidate]
    best: Best | None
    notes: list[str]


def rank_relays(links: Links, source: str, destination: str, p: float = 0.8, *, examine: bool = True) -> Ranking:
    """Ranks every other node as the relay, by the average age under the better of SP-AoR and RP-AoR.

    Args:
        links: From `read_links`.
        source: The node at which updates arrive.
        destination: The node to keep up to date.
        p: The chance that an update arrives in a slot.
        examine: Whether to find the best relay's optimum and tune Ratio-AoR, however long that takes.

    Returns:
        The dict that `aoi-gym links --json` prints. `relays` has the best first, and `best` is None if none helps.

    Raises:
        ValueError: A node is unknown, both are the same, or `p` is no probability.

    >>> links = Links({("gate", "house"): 0.2, ("gate", "barn"): 0.8, ("barn", "house"): 0.3})
    >>> ranking = rank_relays(links, "gate", "house", examine=False)
    >>> [(each["relay"], round(each["average_aoi"], 4)) for each in ranking["relays"]]
    [('barn', 4.9458)]
    """
    nodes = links.nodes
    source = known_node("source", source, nodes)
    destination = known_node("destination", destination, nodes)
    if source == destination:
        raise ValueError(f"the source and the destination are both {cells.quoted(source)}")

    alone = system_through(links, source, None, destination, p)
    others = [node for node in nodes if node not in (source, destination)]
    relays = ranked(links, source, others, destination, p)
    notes = [*links.notes, INDEPENDENCE]
    best = None
    if relays and relays[0]["gain_percent"] > 0:
        command = _command("benchmark", _system_of(relays[0], p))
        best = Best(relay=relays[0]["relay"], c=None, ratio_average_aoi=None, optimum=None, command=command)
    elif alone.can_deliver:
        notes.insert(0, "No relay helps: the direct link alone is at least as good.")
    else:
        notes.insert(0, "No relay helps: no route reaches the destination.")

    ranking = Ranking(
        format_version=FORMAT_VERSION,
        source=source,
        destination=destination,
        p=alone.p,
        read_as=links.read_as,
        direct=Direct(p_sd=alone.p_sd, average_aoi=theory.direct_average_aoi(alone)),
        relays=relays,
        best=best,
        notes=notes,
    )
    if examine:
        examine_best(ranking, bounded=False)
    return ranking


def examine_best(report: Ranking, progress: Callable[[int, int], None] = lambda *_: None, bounded: bool = True) -> None:
    """Adds the best relay's optimum and tuned Ratio-AoR to a ranking, or a note on why they are left out.

    Args:
        report: From `rank_relays` with `examine=False`. It is changed in place.
        progress: Is told how many of how many steps are done.
        bounded: Whether to leave out what would take more than a few seconds.

    >>> links = Links({("gate", "house"): 0.2, ("gate", "barn"): 0.8, ("barn", "house"): 0.3})
    >>> ranking = rank_relays(links, "gate", "house", examine=False)
    >>> examine_best(ranking)
    >>> round(ranking["best"]["optimum"], 4)
    4.6345
    """
    best = report["best"]
    if not best:
        return
    system = _system_of(report["relays"][0], report["p"])
    why_left_out = "the ages spread so far that it would take long"
    try:
        progress(0, 2)
        if not bounded or table_size(system) <= _MOST_CELLS_SOLVED:
            best["optimum"] = optimum_of(system).average_aoi
        progress(1, 2)
        if not bounded or table_size(system) <= _MOST_CELLS_TUNED:
            protocol = RatioAoR.tuned(system)
            best["ratio_average_aoi"] = evaluate_trusted(system, protocol, _TOLERANCE).average_aoi
            best["c"] = protocol.c
    except (TooLargeError, ConvergenceError) as error:
        why_left_out = str(error)
    progress(2, 2)
    if best["c"] is None:
        missing = "Ratio-AoR is" if best["optimum"] else "The optimum and Ratio-AoR are"
        report["notes"].insert(0, f"{missing} left out: {why_left_out}. To wait for it: {_command('analyze', system)}")


def ranked(links: Links, source: str, relays: list[str], destination: str, p: float) -> list[Candidate]:
    """With the lowest average age first, and by name where those are equal."""
    direct = theory.direct_average_aoi(system_through(links, source, None, destination, p))
    candidates = [_candidate(relay, system_through(links, source, relay, destination, p), direct) for relay in relays]
    return sorted(candidates, key=lambda candidate: (candidate["average_aoi"], candidate["relay"]))


def system_through(links: Links, source: str, relay: str | None, destination: str, p: float) -> RelaySystem:
    """With the direct link alone if `relay` is None."""

    def chance(sender: str, receiver: str) -> float:
        return min(links.chance.get((sender, receiver), 0.0), 1.0)  # a mean can pass 1 by rounding

    if relay is None:
        return RelaySystem(p, chance(source, destination), 0, 0)
    return RelaySystem(p, chance(source, destination), chance(source, relay), chance(relay, destination))


def known_node(role: str, name: str, nodes: list[str]) -> str:
    """The node as the file spells it. The refusal of an unknown one suggests others."""
    name = cells.name(str(name))
    for spelling in (name, f"{name}.0"):  # a data frame writes node 1 as 1.0
        if spelling in nodes:
            return spelling
    unknown = f"unknown {role} {cells.quoted(name)}"
    near = [node for node in nodes if node.casefold() == name.casefold()]
    near += difflib.get_close_matches(cells.brief(name), nodes, _NAMES_SUGGESTED, _LIKENESS)
    if near:
        raise ValueError(f"{unknown}; near matches: {cells.listed(list(dict.fromkeys(near)), _NAMES_SUGGESTED)}")
    raise ValueError(f"{unknown}; the first nodes in the file: {cells.listed(nodes, _NAMES_SUGGESTED)}")


def _candidate(relay: str, system: RelaySystem, direct_average: float) -> Candidate:
    sp_average = theory.sp_average_aoi(system)
    rp_average = theory.rp_average_aoi(system)
    average = min(sp_average, rp_average)
    changes_nothing = math.isclose(average, direct_average, rel_tol=_ROUNDING)  # also if both are infinite
    return Candidate(
        relay=relay,
        p_sd=system.p_sd,
        p_sr=system.p_sr,
        p_rd=system.p_rd,
        protocol="sp" if sp_average <= rp_average else "rp",
        average_aoi=average,
        gain_percent=0.0 if changes_nothing else 100 * (1 - average / direct_average),
    )


def _system_of(candidate: Candidate, p: float) -> RelaySystem:
    return RelaySystem(p, candidate["p_sd"], candidate["p_sr"], candidate["p_rd"])


def _command(name: str, system: RelaySystem) -> str:
    return f"aoi-gym {name} --p {system.p:g} --p-sd {system.p_sd:g} --p-sr {system.p_sr:g} --p-rd {system.p_rd:g}"
