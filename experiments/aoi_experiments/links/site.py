"""From a site survey to a network: every node that can reach the destination, through its best relay or none."""

from collections import defaultdict
from typing import NamedTuple, TypedDict

from aoi_experiments.links.ranking import INDEPENDENCE, known_node, ranked, system_through
from aoi_experiments.links.tally import Links
from aoi_experiments.tables import cells
from aoi_gym import Network, RelaySystem, theory

FORMAT_VERSION = 1
MAX_AGE_ALONE = 100
"""Slots. A source that is older even with the channel to itself would swamp the network's average."""

_OWN_BUFFERS = "The model gives each source its own buffer at its relay, also where several share a relay."


class SiteSource(TypedDict):
    name: str
    p: float
    p_sd: float
    p_sr: float
    p_rd: float
    transmit_cost: float
    weight: float
    relay: str | None
    average_aoi_alone: float


class SiteReport(TypedDict):
    format_version: int
    destination: str
    read_as: str
    sources: list[SiteSource]
    no_route: list[str]
    too_old: list[str]
    notes: list[str]


class Site(NamedTuple):
    network: Network
    report: SiteReport


class _Route(NamedTuple):
    relay: str | None
    system: RelaySystem
    average_aoi: float
    """With the channel to itself."""


def survey_site(links: Links, destination: str, p: float = 0.8) -> Site:
    """Makes a network in which every node is a source, with its best relay or none.

    A node is left out if it has no route within two hops, or if even alone its average age would be over 100 slots.

    Args:
        links: From `read_links`.
        destination: The node to keep up to date.
        p: The chance that an update arrives at a source in a slot.

    Returns:
        The `network`, and as `report` the dict that `aoi-gym links --all-sources --json` prints.

    Raises:
        ValueError: The destination is unknown, no node reaches it, or `p` is no probability.

    >>> site = survey_site(Links({("gate", "barn"): 0.8, ("barn", "house"): 0.9}), "house")
    >>> [(source["name"], source["relay"]) for source in site.report["sources"]]
    [('gate', 'barn'), ('barn', None)]
    """
    destination = known_node("destination", destination, links.nodes)
    relays = _possible_relays(links, destination)
    kept = {}
    no_route = []
    too_old = []
    for node in links.nodes:
        if node == destination:
            continue
        route = _best_route(links, node, relays[node], destination, p)
        if not route.system.can_deliver:
            no_route.append(node)
        elif route.average_aoi > MAX_AGE_ALONE:
            too_old.append(node)
        else:
            kept[node] = route
    if not kept:
        raise ValueError(
            f"no node reaches {cells.quoted(destination)} within two hops and an average age of {MAX_AGE_ALONE} slots"
        )

    report = SiteReport(
        format_version=FORMAT_VERSION,
        destination=destination,
        read_as=links.read_as,
        sources=[_described(node, route) for node, route in kept.items()],
        no_route=no_route,
        too_old=too_old,
        notes=[*links.notes, _OWN_BUFFERS, INDEPENDENCE],
    )
    return Site(Network([route.system for route in kept.values()], names=list(kept)), report)


def _possible_relays(links: Links, destination: str) -> defaultdict[str, list[str]]:
    """For each node, those that hear it and reach the destination."""
    relays = defaultdict(list)
    for (sender, receiver), chance in links.chance.items():
        if chance and receiver != destination and links.chance.get((receiver, destination)):
            relays[sender].append(receiver)
    return relays


def _best_route(links: Links, node: str, relays: list[str], destination: str, p: float) -> _Route:
    candidates = ranked(links, node, relays, destination, p)
    if candidates and candidates[0]["gain_percent"] > 0:
        relay = candidates[0]["relay"]
        return _Route(relay, system_through(links, node, relay, destination, p), candidates[0]["average_aoi"])
    alone = system_through(links, node, None, destination, p)
    return _Route(None, alone, theory.direct_average_aoi(alone))


def _described(node: str, route: _Route) -> SiteSource:
    system = route.system
    return SiteSource(
        name=node,
        p=system.p,
        p_sd=system.p_sd,
        p_sr=system.p_sr,
        p_rd=system.p_rd,
        transmit_cost=system.transmit_cost,
        weight=1.0,
        relay=route.relay,
        average_aoi_alone=route.average_aoi,
    )
