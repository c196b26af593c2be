"""The options that several commands share, above all those that say which system to play."""

import inspect
import itertools
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Option
from typer.models import OptionInfo

from aoi_experiments import systems
from aoi_experiments.cli import output
from aoi_experiments.networkfile import read_network
from aoi_gym import Network, RelaySystem
from aoi_gym.model import MAX_CHANNELS, MAX_SOURCES, PARAMETERS, Source, System
from aoi_gym.support import checks

_TRUTH_VALUES = {"true": True, "false": False}


def _relay_option(name: str, *aliases: str, meaning: str) -> OptionInfo:
    default = getattr(RelaySystem(), name)
    return Option(f"--{name.replace('_', '-')}", *aliases, metavar="NUMBER", help=f"{meaning}  [default: {default:g}]")


# Numbers are taken as text, so that the message for `80%` can say what is allowed.
P = Annotated[str | None, _relay_option("p", meaning="Chance of a new update in a slot.")]
Steps = Annotated[
    str | None, Option(metavar="N", help="Training steps, rounded up to whole updates.  [default: tuned]")
]
Json = Annotated[bool, Option("--json", help="Print strict JSON alone on standard output.")]

_SYSTEM_HELP = f"One of {', '.join(systems.NAMES)}; or your own, as MODULE:NAME.  [default: {systems.RELAY}]"
_WITH_HELP = "A parameter of that system, such as correlation=0.7; may be repeated."


@dataclass(frozen=True)
class SystemOptions:
    """The options that say which system to play, as they were typed. Each field is one option of the command line."""

    p: P = None
    p_sd: Annotated[str | None, _relay_option("p_sd", "--p1", meaning="Chance that D hears S.")] = None
    p_sr: Annotated[str | None, _relay_option("p_sr", "--p2", meaning="Chance that R hears S.")] = None
    p_rd: Annotated[str | None, _relay_option("p_rd", "--p3", meaning="Chance that D hears R.")] = None
    transmit_cost: Annotated[
        str | None, _relay_option("transmit_cost", meaning="What a transmission adds to a slot's cost.")
    ] = None
    name: Annotated[str | None, Option("--system", metavar="NAME", help=_SYSTEM_HELP)] = None
    parameters: Annotated[list[str] | None, Option("--with", metavar="NAME=VALUE", help=_WITH_HELP)] = None
    file: Annotated[
        Path | None, Option("--network", metavar="FILE", help="A network file, in place of one source.")
    ] = None
    sources: Annotated[str | None, Option(metavar="N", help="A network of N sources with these parameters.")] = None
    channels: Annotated[
        str | None, Option(metavar="K", help="How many of a network's sources can send in a slot.  [default: 1]")
    ] = None

    @property
    def are_given(self) -> bool:
        return self._change_the_source or any(each is not None for each in (self.file, self.sources, self.channels))

    def system(self, base: System | None = None) -> System:
        """The system that the options give. What they leave open is taken from `base`, or else is the default."""
        with redirect_stdout(sys.stderr):  # a user's module may print as it is imported
            system = self._sources(base)
        if self.channels is None:
            return system
        channels = checks.whole("channels", parse_number("channels", self.channels), 1, MAX_CHANNELS)
        if isinstance(system, Network):
            return replace(system, channels=channels)
        if channels > 1:
            raise ValueError("one source needs one channel; --channels goes with --sources N or --network FILE")
        return system

    def relay(self, base: RelaySystem | None = None) -> RelaySystem:
        """`base`, with those of --p and the like that were given."""
        numbers: dict[str, Any] = {name: parse_number(name, text) for name, text in self._relay_texts.items()}
        return replace(base or RelaySystem(), **numbers)

    def for_own_rules(self) -> list[str]:
        """The options to type again for a system with a rule of the user's own, which no stored result imports."""
        typed = {"--system": self.name, "--network": self.file, "--sources": self.sources, "--channels": self.channels}
        return [word for flag, value in typed.items() if value is not None for word in (flag, str(value))]

    @property
    def _relay_texts(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in PARAMETERS if getattr(self, name) is not None}

    @property
    def _change_the_source(self) -> bool:
        return bool(self._relay_texts or self.parameters) or self.name is not None

    def _sources(self, base: System | None) -> System:
        if self.file is not None:
            if self._change_the_source or self.sources is not None:
                raise ValueError(
                    "--network FILE has all the parameters, so it goes without --sources, --p and the like"
                )
            return read_network(self.file, notify=output.tell)
        if self.name and systems.is_address(self.name):
            if self._relay_texts or self.parameters:
                raise ValueError(f"{self.name} has its parameters in its own code, so it goes without --p and --with")
            if self.sources is None:
                return systems.imported_system(self.name)
            return self._copies(systems.named_source(self.name))
        if isinstance(base, Network):
            return self._changed_network(base)
        source = self._changed_source(base.sources[0] if base else RelaySystem())
        return source if self.sources is None else self._copies(source)

    def _changed_network(self, base: Network) -> Network:
        are_alike = len(set(base.sources)) == len(set(base.weights)) == 1
        keeps_size = self.sources is None or (are_alike and self.sources == str(len(base)))
        if keeps_size and not self._change_the_source:
            return base
        if not are_alike:
            raise ValueError("that network's sources differ, so it takes no --sources or --p; give --network FILE")
        network = self._copies(self._changed_source(base.sources[0]), len(base))
        return replace(network, channels=base.channels)

    def _changed_source(self, base: Source) -> Source:
        if not self._change_the_source:
            return base
        base_name, base_parameters = systems.variation_of(base)
        name = base_name if self.name is None else self.name.lower()
        parameters = dict(base_parameters) if name == base_name else {}
        parameters |= parse_pairs("--with", self.parameters or [])
        return systems.named_source(name, self.relay(base.underlying_relay), parameters)

    def _copies(self, source: Source, usual_count: int = 1) -> Network:
        count = usual_count if self.sources is None else parse_number("sources", self.sources)
        return Network([source] * checks.whole("sources", count, 1, MAX_SOURCES))


def with_system_options(command: Callable[..., None]) -> Callable[..., None]:
    """Offers each field of `SystemOptions` as an option of the command, which gets them together as `options`."""
    shared = inspect.signature(SystemOptions).parameters
    own = inspect.signature(command).parameters

    @wraps(command)
    def gathering(**arguments: object) -> None:
        typed = {name: arguments.pop(name) for name in shared}
        command(options=SystemOptions(**typed), **arguments)  # type: ignore[arg-type]

    parameters: list[inspect.Parameter] = []
    for name, parameter in own.items():
        parameters += shared.values() if name == "options" else [parameter]
    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]  # which Typer reads
    return gathering


def parse_number(name: str, text: str | None) -> int | float | str | None:
    """The number, or else the text itself, for the value's own check to refuse."""
    if text is None:
        return None
    try:
        return int(text) if text.strip().isdigit() else float(text)
    except ValueError:
        if "," in text or "%" in text:
            raise ValueError(f"{name} must be a plain number with a decimal point, such as 0.8, got {text!r}") from None
        return text


def parse_pairs(flag: str, pairs: Iterable[str]) -> dict[str, object]:
    """Each NAME=VALUE, where a value is a number, true or false."""
    values: dict[str, object] = {}
    for pair in pairs:
        if pair.count("=") != 1:
            raise ValueError(f"{flag} takes one NAME=VALUE, and may be repeated; got {pair!r}")
        name, text = (part.strip() for part in pair.split("="))
        is_truth_value = text.lower() in _TRUTH_VALUES
        values[name] = _TRUTH_VALUES[text.lower()] if is_truth_value else parse_number(name, text)
    return values


def fresh_folder(kind: str) -> Path:
    """A name for a new folder under runs/, from the time of day."""
    stem = f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder = Path("runs", stem)
    attempts = itertools.count(2)
    while folder.exists():
        folder = Path("runs", f"{stem}-{next(attempts)}")
    return folder
