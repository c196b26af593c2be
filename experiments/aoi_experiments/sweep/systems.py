"""The systems that a sweep file names: grids of single sources under `systems`, and the entries of `networks`."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from aoi_experiments.networkfile import CATALOGUE_PARAMETERS, read_network
from aoi_experiments.sweep.problems import Problems
from aoi_experiments.systems import RELAY, named_source
from aoi_gym import Network, RelaySystem
from aoi_gym.model import MAX_SOURCES, PARAMETERS, Source, System, require_route
from aoi_gym.support import checks

_LINKS = ("p_sd", "p_sr", "p_rd")
_SOURCE_KEYS = (*PARAMETERS, "system", "with")
GRID_KEYS = (*_SOURCE_KEYS, "links")
_FILE_KEYS = ("name", "file", "channels")
_COPIES_KEYS = ("name", "sources", "channels", *_SOURCE_KEYS)
NETWORK_KEYS = (*_FILE_KEYS, *_COPIES_KEYS)

Choice = tuple[tuple[str, object], ...]
"""What one value in a grid sets, as (key, value) pairs: three for a value of `links`, and else one."""


class NamedSystem(NamedTuple):
    name: str
    """Empty for a single source, which goes by its parameters."""
    system: System


@dataclass(frozen=True)
class Grid:
    """A `[systems]` table. It has an axis for each key, and a source for each way to make one choice on every axis."""

    axes: list[list[Choice]]

    @property
    def size(self) -> int:
        return math.prod(len(axis) for axis in self.axes)

    def sources(self, problems: Problems) -> Iterator[Source]:
        for choices in itertools.product(*self.axes):
            with problems.noting():
                yield _source(choices)


def read_grid(block: object, top_keys: Collection[str], problems: Problems) -> Grid:
    """`top_keys` belong above the table. TOML counts them into it when they are written below."""
    if not isinstance(block, dict):
        problems.add(f"systems must be a table, headed [systems], got {block!r}")
        return Grid([])
    single_links = [link for link in _LINKS if link in block]
    if "links" in block and single_links:
        problems.add(f"give either links or {', '.join(single_links)}, not both")
    axes = []
    for key, values in block.items():
        with problems.noting():
            if key in top_keys:
                raise ValueError(f"{key} belongs at the top of the file, above [systems]")
            _check_key("key under [systems]", key, GRID_KEYS)
            if key == "links":
                axes.append(problems.check_each(key, _as_list_of_lists(values), _links_choice))
            elif key == "with":
                for parameter, own_values in _catalogue_parameters(values).items():
                    axes.append(problems.check_each(parameter, own_values, partial(_catalogue_choice, parameter)))
            elif key == "system":
                axes.append(problems.check_each(key, values, _system_choice))
            else:
                axes.append(problems.check_each(key, values, partial(_relay_choice, key)))
    return Grid(axes)


def _as_list_of_lists(links: object) -> object:
    is_one_set = isinstance(links, list) and links and not isinstance(links[0], list)
    return [links] if is_one_set else links


def _links_choice(links: object) -> Choice:
    if not isinstance(links, list) or len(links) != len(_LINKS):
        raise ValueError(f"each of links is [p_sd, p_sr, p_rd], got {links!r}")
    return tuple(itertools.chain(*map(_relay_choice, _LINKS, links)))


def _relay_choice(parameter: str, value: object) -> Choice:
    RelaySystem().with_setting(parameter, value)  # refuses a bad value
    return ((parameter, value),)


def _system_choice(name: object) -> Choice:
    if not isinstance(name, str):
        raise ValueError(f'system must be a name in quotes, such as "bursty" or "mine:system", got {name!r}')
    return (("system", name),)


def _catalogue_choice(parameter: str, value: object) -> Choice:
    if not isinstance(value, int | float):
        raise ValueError(f"{parameter} must be a number, true or false, got {value!r}")
    return ((parameter, value),)


def _catalogue_parameters(table: object) -> dict[str, object]:
    if not isinstance(table, dict):
        raise ValueError(f"with must be a table, such as with = {{ correlation = 0.7 }}, got {table!r}")
    for parameter in table:
        checks.one_of("parameter under with", parameter, CATALOGUE_PARAMETERS)
    return table


def _check_key(kind: str, key: str, known: Collection[str]) -> None:
    if key in CATALOGUE_PARAMETERS and "with" in known:
        raise ValueError(f"{key} belongs under with, as in with = {{ {key} = ... }}")
    checks.one_of(kind, key, known)


def _source(choices: Iterable[Choice]) -> Source:
    settings: dict[str, Any] = dict(itertools.chain(*choices))
    name = settings.pop("system", RELAY)
    of_relay = {parameter: settings.pop(parameter) for parameter in PARAMETERS if parameter in settings}
    return named_source(name, RelaySystem(**of_relay) if of_relay else None, settings)


def read_networks(
    entries: object, folder: Path, problems: Problems, notify: Callable[[str], object]
) -> list[NamedSystem]:
    """Each entry is a file's path, relative to `folder`, or a table with either a `file` or a number of `sources`."""
    networks = problems.check_each("networks", entries, partial(_network, folder, notify))
    if len({network.name for network in networks}) < len(networks):
        problems.add("two networks have the same name; give each its own with name = ...")
    return networks


def _network(folder: Path, notify: Callable[[str], object], entry: object) -> NamedSystem:
    if isinstance(entry, str):
        entry = {"file": entry}
    if not isinstance(entry, dict) or ("file" in entry) == ("sources" in entry):
        raise ValueError(f"each of networks is a file's name, or a table with either file or sources, got {entry!r}")
    for key in entry:
        _check_key("key of a network", key, _FILE_KEYS if "file" in entry else _COPIES_KEYS)

    if "file" in entry:
        file = folder / checks.path(entry["file"])
        network = read_network(file, notify=notify)
        name = file.stem
    else:
        count = checks.whole("sources", entry["sources"], 1, MAX_SOURCES)
        choices = _choices_in(entry)
        network = Network([_source(choices)] * count)
        name = ", ".join([f"{count} sources", *(f"{key} = {value}" for key, value in itertools.chain(*choices))])
    if "channels" in entry:
        network = replace(network, channels=entry["channels"])
        name += f", channels = {network.channels}"
    require_route(network, "there is nothing to schedule")
    return NamedSystem(str(entry.get("name") or name), network)


def _choices_in(entry: Mapping[str, object]) -> list[Choice]:
    """What the copies in a network share. Unlike a grid, it has one value for each key."""
    choices = [_system_choice(entry["system"])] if "system" in entry else []
    choices += [_relay_choice(parameter, entry[parameter]) for parameter in PARAMETERS if parameter in entry]
    for parameter, value in _catalogue_parameters(entry.get("with", {})).items():
        choices.append(_catalogue_choice(parameter, value))
    return choices
