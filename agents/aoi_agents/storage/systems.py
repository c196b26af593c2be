"""Reads back what `System.describe` wrote. Only plain data is read, so opening a stored result runs no code."""

from collections.abc import Callable

from aoi_agents.storage.described import DescribedSource, refuse_rule
from aoi_agents.storage.files import Json
from aoi_gym import Network, RelaySystem, catalog
from aoi_gym.model import PARAMETERS, Source, System

RELAY_FORMAT = 1
NETWORK_FORMAT = 2
"""Relays on one channel."""
GENERAL_FORMAT = 3
"""Anything else. Readers of the first two formats would take it for relays on one channel."""
FORMAT_VERSIONS = (RELAY_FORMAT, NETWORK_FORMAT, GENERAL_FORMAT)


def format_version(system: System) -> int:
    """The oldest format of results that can hold this system, so that earlier releases read as much as they can."""
    if system.channels > 1 or not system.layout.relays_only:
        return GENERAL_FORMAT
    return NETWORK_FORMAT if isinstance(system, Network) else RELAY_FORMAT


def describe(system: System) -> Json:
    return system.describe()


def described_in(data: Json) -> System:
    """The system of a stored result.

    Raises:
        KeyError: An entry is missing. No default fills a gap.
        NotRebuildableError: A source has a rule of the user's own.
    """
    return _built(data, _source)


def described_or_stand_in(data: Json) -> System:
    """As `described_in`, but with a `DescribedSource` for each rule of the user's own."""
    return _built(data, lambda each: DescribedSource(each) if "custom" in each else _source(each))


def _built(data: Json, make_source: Callable[[Json], Source]) -> System:
    if "network" not in data:
        return make_source(data["system"])
    rows = data["network"]
    return Network(
        sources=[make_source(row) for row in rows],
        weights=[row["weight"] for row in rows],
        names=[row["name"] for row in rows],
        channels=data.get("channels", 1),
    )


def is_described_in(system: System, data: Json) -> bool:
    """Whether a stored result is of this system. A user's rule is known by its behaviour, not by its address."""
    return _without_addresses(system.describe()) == _without_addresses(data)


def outline(system: System) -> dict[str, float]:
    """The few numbers that stand for a system in a row of a table. They leave out the sources of a network."""
    parameters = {name: value for name, value in system.settings().items() if isinstance(value, int | float)}
    return {**parameters, "sources": len(system.sources), "channels": system.channels}


def _without_addresses(data: Json) -> tuple[list[Json], int]:
    descriptions = data["network"] if "network" in data else [data["system"]]
    rows = [{key: value for key, value in dict(each).items() if key != "custom"} for each in descriptions]
    return rows, data.get("channels", 1)


def _source(description: Json) -> Source:
    if "custom" in description:
        refuse_rule(description)
    if "catalog" in description:
        return catalog.from_description(description)
    return RelaySystem(**{name: description[name] for name in PARAMETERS})
