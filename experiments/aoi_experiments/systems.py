"""From a name to a system, as `--system` and sweep files give it, and from a system to words."""

import importlib
import sys
from collections.abc import Mapping
from pathlib import Path

from aoi_gym import CustomSystem, Network, RelaySystem, catalog
from aoi_gym.model import Source, System, raised_in_rule
from aoi_gym.support import checks

RELAY = "relay"
NAMES = (RELAY, *catalog.ENTRIES)

Parameters = Mapping[str, object]


def is_address(name: str) -> bool:
    """Whether it is of the form module:name, and so stands for something of the user's own."""
    return ":" in name


def named_source(name: str, relay: RelaySystem | None = None, parameters: Parameters | None = None) -> Source:
    """The source that a name stands for.

    Args:
        name: "relay", an entry of the catalogue, or the address of a system to import, such as "mine:system".
        relay: For the first two, the arrivals and links. By default `RelaySystem()`.
        parameters: Those of a catalogue entry.

    Raises:
        ValueError: The name or a parameter is unknown, or a value is not valid.
    """
    if is_address(name):
        if relay is not None or parameters:
            raise ValueError(f"{name} has its parameters in its own code, so it takes no others")
        system = imported_system(name)
        if not isinstance(system, Source):
            raise ValueError(f"{name} is a whole network, and one source is needed here")
        return system
    try:
        checks.one_of("system", name, NAMES)
    except ValueError as error:
        raise ValueError(f"{error}, or give one of your own as module:name") from None
    if name != RELAY:
        return catalog.build(name, relay or RelaySystem(), parameters or {})
    if parameters:
        raise ValueError(
            f"the plain relay has no parameter {next(iter(parameters))!r}; "
            f"name a system of the catalogue: {', '.join(catalog.ENTRIES)}"
        )
    return relay or RelaySystem()


def variation_of(source: Source) -> tuple[str, Parameters]:
    """The name and the parameters from which `named_source` makes this source."""
    description = source.description()
    return description.get("catalog") or description.get("custom", RELAY), description.get("with", {})


def imported_system(address: str) -> System:
    found = import_named(address)
    if isinstance(found, CustomSystem):
        return found.found_at(address)
    if not isinstance(found, System):
        raise ValueError(f"{address} must be a CustomSystem, a RelaySystem or a Network, got {found!r:.80}")
    return found


def import_named(address: str) -> object:
    """What `module:name` or `path/to/file.py:name` stands for. The working folder is searched first."""
    location, _, name = address.rpartition(":")
    if not (location and all(part.isidentifier() for part in name.split("."))):
        raise ValueError(f"{address!r} is not of the form module:name, such as mine:system for `system` in mine.py")
    if location.endswith(".py"):
        folder = checks.path(location).parent
        module = Path(location).stem
    else:
        folder = Path()
        module = location
    _refuse_namesake(folder / f"{module}.py", module)
    sys.path.insert(0, str(folder.resolve()))
    try:
        found = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
    except Exception as error:  # the user's module may raise anything
        if raised_in_rule(error):
            raise
        raise ValueError(f"cannot load {address}: {type(error).__name__}: {error}") from error
    return found


def _refuse_namesake(file: Path, module: str) -> None:
    """Python would hand back the module of that name that it has loaded already, and never read the user's file."""
    if module in sys.modules and file.is_file():
        loaded = getattr(sys.modules[module], "__file__", None)
        if loaded is None or Path(loaded).resolve() != file.resolve():
            raise ValueError(f"cannot load {file}: another module is already called {module!r}, so rename the file")


def in_words(system: System) -> str:
    """One line that says what a system is, with its parameters."""
    if not isinstance(system, Network):
        return _source_in_words(system.sources[0])
    if len(set(system.sources)) > 1:
        return f"a {_size_in_words(system)}"
    source = system.sources[0]
    return f"a {_size_in_words(system)}, each {'with ' if source.is_relay else ''}{_source_in_words(source)}"


def heading(system: System) -> str:
    """For the title of a plot, without the relay's parameters. It is empty for the plain relay."""
    if isinstance(system, Network):
        return f"A {_size_in_words(system)}"
    return _variation_in_words(system.sources[0])


def _size_in_words(network: Network) -> str:
    sources = "1 source" if len(network) == 1 else f"{len(network):,} sources"
    channels = "" if network.channels == 1 else f" on {network.channels:,} channels"
    return f"network of {sources}{channels}"


def _source_in_words(source: Source) -> str:
    parts = [_variation_in_words(source)]
    if relay := source.underlying_relay:
        shown = {name: value for name, value in relay.description().items() if value or name != "transmit_cost"}
        parts.append(_values_in_words(shown))
    return " with ".join(part for part in parts if part)


def _variation_in_words(source: Source) -> str:
    name, parameters = variation_of(source)
    if name == RELAY:
        return ""
    return f"{name} ({_values_in_words(parameters)})" if parameters else name


def _values_in_words(values: Parameters) -> str:
    return ", ".join(f"{name} = {_value_in_words(value)}" for name, value in values.items())


def _value_in_words(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).lower()
