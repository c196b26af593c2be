"""Ranks every other node as the relay between a source and a destination."""

import difflib
import math
from collections.abc import Callable
from typing import Any

from aoi_agents import RatioAoR
from aoi_experiments.links.tally import Links
from aoi_experiments.tables import cells
from aoi_gym import ConvergenceError, RelaySystem, TooLargeError, theory
from aoi_gym.exact.evaluate import evaluate_trusted
from aoi_gym.exact.solve import optimum_of, table_size

FORMAT_VERSION = 1
_MOST_CELLS_SOLVED, _MOST_CELLS_TUNED = 4e7, 3e6  # each takes a few seconds
INDEPENDENCE = "The model takes losses as independent between slots and links; bursts of loss make real ages higher."


def rank_relays(links: Links, source: str, destination: str, p: float = 0.8, *, examine: bool = True) -> dict[str, Any]:
    """The relays, best first, each under the better of SP-AoR and RP-AoR. `best` is None if none helps.

    Without `examine`, the slow figures of `best` are left to `examine_best`.
    """
    source, destination = known_node("source", source, links.nodes), known_node("destination", destination, links.nodes)
    if source == destination:
        raise ValueError(f"the source and the destination are both {source!r}")

    alone = through(links, source, source, destination, p)
    direct = theory.direct_average_aoi(alone)
    candidates = [node for node in links.nodes if node not in (source, destination)]
    relays = sorted(
        (relay_entry(relay, through(links, source, relay, destination, p), direct) for relay in candidates),
        key=lambda entry: (entry["average_aoi"], entry["relay"]),
    )
    helps = bool(relays) and relays[0]["gain_percent"] > 0
    notes = [*links.notes, INDEPENDENCE]
    if not helps:
        reason = "the direct link alone is at least as good" if alone.p_sd else "no route reaches the destination"
        notes.insert(0, f"No relay helps: {reason}.")
    report = {
        "format_version": FORMAT_VERSION,
        "source": source,
        "destination": destination,
        "p": alone.p,
        "read_as": links.read_as,
        "direct": {"p_sd": alone.p_sd, "average_aoi": direct},
        "relays": relays,
        "best": _outline(relays[0]["relay"], _system_of(relays[0], p)) if helps else None,
        "notes": notes,
    }
    if examine:
        examine_best(report, bounded=False)
    return report


def examine_best(
    report: dict[str, Any], progress: Callable[[int, int], None] = lambda *_: None, bounded: bool = True
) -> None:
    """Adds the best relay's optimum and Ratio-AoR to a report, or a note on why not. `bounded` allows a few seconds."""
    if not (best := report["best"]):
        return
    system = _system_of(report["relays"][0], report["p"])
    try:
        progress(0, 2)
        if not bounded or table_size(system) <= _MOST_CELLS_SOLVED:
            best["optimum"] = optimum_of(system).average_aoi
        progress(1, 2)
        if not bounded or table_size(system) <= _MOST_CELLS_TUNED:
            ratio = RatioAoR.tuned(system)
            best |= {"c": ratio.c, "ratio_average_aoi": evaluate_trusted(system, ratio, 1e-7).average_aoi}
        reason = "the ages spread so far that it would take long"
    except (TooLargeError, ConvergenceError) as error:
        reason = str(error)
    progress(2, 2)
    if best["c"] is None:
        missing = "Ratio-AoR is" if best["optimum"] else "The optimum and Ratio-AoR are"
        command = best["command"].replace("benchmark", "analyze")
        report["notes"].insert(0, f"{missing} left out: {reason}. To wait for it: {command}")


def through(links: Links, source: str, relay: str, destination: str, p: float) -> RelaySystem:
    hops = ((source, destination), (source, relay), (relay, destination))
    return RelaySystem(p, *(min(links.chance.get(hop, 0.0), 1.0) for hop in hops))


def known_node(role: str, name: str, nodes: list[str]) -> str:
    if (name := cells.name(str(name))) in nodes:
        return name
    if f"{name}.0" in nodes:  # as a data frame writes it
        return f"{name}.0"
    near = [node for node in nodes if node.casefold() == name.casefold()] + difflib.get_close_matches(
        name, nodes, 5, 0.5
    )
    listed = ", ".join(map(repr, dict.fromkeys(near or nodes[:10])))
    raise ValueError(f"unknown {role} {name!r}; {'near matches' if near else 'the first nodes in the file'}: {listed}")


def relay_entry(relay: str, system: RelaySystem, direct: float) -> dict[str, Any]:
    averages = {"sp": theory.sp_average_aoi(system), "rp": theory.rp_average_aoi(system)}
    protocol = min(averages, key=averages.__getitem__)
    average = averages[protocol]
    return {
        "relay": relay,
        **dict(zip(("p_sd", "p_sr", "p_rd"), system.links, strict=True)),
        "protocol": protocol,
        "average_aoi": average,
        "gain_percent": 0.0 if math.isclose(average, direct, rel_tol=1e-12) else 100 * (1 - average / direct),
    }


def _system_of(entry: dict[str, Any], p: float) -> RelaySystem:
    return RelaySystem(p, entry["p_sd"], entry["p_sr"], entry["p_rd"])


def _outline(relay: str, system: RelaySystem) -> dict[str, Any]:
    command = "aoi-gym benchmark --p {:.6g} --p-sd {:.6g} --p-sr {:.6g} --p-rd {:.6g}".format(system.p, *system.links)
    return {"relay": relay, "c": None, "ratio_average_aoi": None, "optimum": None, "command": command}
