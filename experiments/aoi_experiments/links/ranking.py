"""Ranks every other node as the relay between a source and a destination."""

import difflib
import math
from typing import Any

from aoi_agents import RatioAoR
from aoi_experiments.links.reading import Links
from aoi_experiments.links.table import node_name
from aoi_gym import RelaySystem, TooLargeError, evaluate, solve, theory

FORMAT_VERSION = 1
_INDEPENDENCE = "The model takes losses as independent between slots and links; bursts of loss make real ages higher."


def rank_relays(links: Links, source: str, destination: str, p: float = 0.8) -> dict[str, Any]:
    """The relays, best first, each under the better of SP-AoR and RP-AoR. `best` is None if none helps."""
    source, destination = _known("source", source, links.nodes), _known("destination", destination, links.nodes)
    if source == destination:
        raise ValueError(f"the source and the destination are both {source!r}")

    def through(relay: str) -> RelaySystem:
        hops = ((source, destination), (source, relay), (relay, destination))
        return RelaySystem(p, *(min(links.chance.get(hop, 0.0), 1.0) for hop in hops))

    alone = through(source)
    direct = theory.direct_average_aoi(alone)
    candidates = [node for node in links.nodes if node not in (source, destination)]
    relays = sorted(
        (_entry(relay, through(relay), direct) for relay in candidates),
        key=lambda entry: (entry["average_aoi"], entry["relay"]),
    )
    helps = bool(relays) and relays[0]["gain_percent"] > 0
    notes = [*links.notes, _INDEPENDENCE]
    if not helps:
        reason = "the direct link alone is at least as good" if alone.p_sd else "no route reaches the destination"
        notes.insert(0, f"No relay helps: {reason}.")
    return {
        "format_version": FORMAT_VERSION,
        "source": source,
        "destination": destination,
        "p": alone.p,
        "direct": {"p_sd": alone.p_sd, "average_aoi": direct},
        "relays": relays,
        "best": _in_depth(relays[0]["relay"], through(relays[0]["relay"]), notes) if helps else None,
        "notes": notes,
    }


def _known(role: str, name: str, nodes: list[str]) -> str:
    if (name := node_name(str(name))) in nodes:
        return name
    near = [node for node in nodes if node.casefold() == name.casefold()] + difflib.get_close_matches(
        name, nodes, 5, 0.5
    )
    listed = ", ".join(map(repr, dict.fromkeys(near or nodes[:10])))
    raise ValueError(f"unknown {role} {name!r}; {'near matches' if near else 'the first nodes in the file'}: {listed}")


def _entry(relay: str, system: RelaySystem, direct: float) -> dict[str, Any]:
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


def _in_depth(relay: str, system: RelaySystem, notes: list[str]) -> dict[str, Any]:
    links = "--p-sd {:.6g} --p-sr {:.6g} --p-rd {:.6g}".format(*system.links)
    best = {"relay": relay, "c": None, "ratio_average_aoi": None, "optimum": None}
    exact: dict[str, float] = {}
    try:
        exact["optimum"] = solve(system).average_aoi
        ratio = RatioAoR.tuned(system)
        exact |= {"ratio_average_aoi": evaluate(system, ratio).average_aoi, "c": ratio.c}
    except TooLargeError as error:
        notes.append(f"Not all of the best relay's figures are known: {error}.")
    return best | exact | {"command": f"aoi-gym benchmark --p {system.p:.6g} {links}"}
