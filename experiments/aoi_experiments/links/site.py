"""From a site survey to a network: every node that can reach the destination, through its best relay or none."""

from collections import defaultdict
from typing import Any, NamedTuple

from aoi_agents.storage import describe
from aoi_experiments.links.ranking import INDEPENDENCE, known_node, relay_entry, through
from aoi_experiments.links.tally import Links
from aoi_gym import Network, RelaySystem, theory

FORMAT_VERSION = 1
MAX_AGE_ALONE = 100
_OWN_BUFFERS = "The model gives each source its own buffer at its relay, also where several share a relay."


class Site(NamedTuple):
    network: Network
    report: dict[str, Any]


def survey_site(links: Links, destination: str, p: float = 0.8) -> Site:
    """A node is left out if it has no route within two hops, or if even alone its average age would be too high."""
    destination, heard_by = known_node("destination", destination, links.nodes), defaultdict(list)
    for (sender, receiver), chance in links.chance.items():
        if chance and receiver != destination and links.chance.get((receiver, destination)):
            heard_by[sender].append(receiver)
    kept, no_route, too_old = {}, [], []
    for node in links.nodes:
        alone = RelaySystem(p, links.chance.get((node, destination), 0.0), 0, 0)
        direct = theory.direct_average_aoi(alone)
        entries = [relay_entry(relay, through(links, node, relay, destination, p), direct) for relay in heard_by[node]]
        helping = [(each["average_aoi"], each["relay"]) for each in entries if each["gain_percent"] > 0]
        average, relay = min(helping, default=(direct, None))
        if node == destination:
            continue
        if not (alone.can_deliver or relay):
            no_route.append(node)
        elif average > MAX_AGE_ALONE:
            too_old.append(node)
        else:
            kept[node] = through(links, node, relay, destination, p) if relay else alone, relay, average
    if not kept:
        raise ValueError(f"no node reaches {destination!r} within two hops and an average age of {MAX_AGE_ALONE} slots")
    network = Network([system for system, _, _ in kept.values()], names=list(kept))
    rows = zip(describe(network)["network"], kept.values(), strict=True)
    report = {
        "format_version": FORMAT_VERSION,
        "destination": destination,
        "read_as": links.read_as,
        "sources": [row | {"relay": relay, "average_aoi_alone": average} for row, (_, relay, average) in rows],
        "no_route": no_route,
        "too_old": too_old,
        "notes": [*links.notes, _OWN_BUFFERS, INDEPENDENCE],
    }
    return Site(network, report)
