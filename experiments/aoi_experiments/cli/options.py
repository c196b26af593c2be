"""The options that several commands share."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from aoi_experiments.cli import output
from aoi_experiments.networkfile import read_network
from aoi_gym import Network, RelaySystem
from aoi_gym.model import MAX_SOURCES, Model
from aoi_gym.support import checks


def _system_option(*flags: str, meaning: str, default: float) -> Any:
    return Option(*flags, metavar="NUMBER", help=f"{meaning}  [default: {default:g}]")


_DEFAULT = RelaySystem()
# Text, so that the message for `80%` can say what is allowed.
P = Annotated[str | None, _system_option("--p", meaning="Chance of a new update in a slot.", default=_DEFAULT.p)]
PSD = Annotated[str | None, _system_option("--p-sd", "--p1", meaning="Chance that D hears S.", default=_DEFAULT.p_sd)]
PSR = Annotated[str | None, _system_option("--p-sr", "--p2", meaning="Chance that R hears S.", default=_DEFAULT.p_sr)]
PRD = Annotated[str | None, _system_option("--p-rd", "--p3", meaning="Chance that D hears R.", default=_DEFAULT.p_rd)]
Cost = Annotated[str | None, _system_option("--transmit-cost", meaning="Cost of sending, in slots of age.", default=0)]
NetworkFile = Annotated[
    Path | None, Option("--network", metavar="FILE", help="A network file, in place of one source.")
]
Sources = Annotated[str | None, Option("--sources", metavar="N", help="A network of N sources with these parameters.")]
Json = Annotated[bool, Option("--json", help="Print strict JSON alone on standard output.")]


def parse_number(name: str, text: str) -> Any:
    """The number, or else the text itself, for the value's own check to refuse."""
    try:
        return int(text) if text.strip().isdigit() else float(text)
    except ValueError:
        if "," in text or "%" in text:
            raise ValueError(f"{name} must be a plain number with a decimal point, such as 0.8, got {text!r}") from None
        return text


def system_from(*texts: str | None, base: RelaySystem = _DEFAULT) -> RelaySystem:
    """`base`, with the parameters that were given, in the order of `RelaySystem`'s."""
    given = zip(RelaySystem.__dataclass_fields__, texts, strict=False)
    return replace(base, **{name: parse_number(name, text) for name, text in given if text is not None})


def model_from(*texts: str | None, file: Path | None, sources: str | None, base: Model | None = None) -> Model:
    """The system or network that the options give. What they leave open is taken from `base`."""
    given = any(text is not None for text in texts)
    if file is not None:
        if given or sources is not None:
            raise ValueError("--network FILE has all the parameters, so it goes without --sources, --p and the like")
        return read_network(file, notify=output.tell)
    if isinstance(base, Network):
        alike = len(set(base.sources)) == len(set(base.weights)) == 1
        if not given and (sources is None or (alike and sources == str(len(base)))):
            return base
        if not alike:
            raise ValueError("that network's sources differ, so it takes no --sources or --p; give --network FILE")
        sources, base = sources or str(len(base)), base.sources[0]
    system = system_from(*texts, base=base or _DEFAULT)
    if sources is None:
        return system
    return Network([system] * checks.whole("sources", parse_number("sources", sources), 1, MAX_SOURCES))


def fresh_folder(kind: str) -> Path:
    stem = f"{kind}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (stem if attempt == 1 else f"{stem}-{attempt}" for attempt in range(1, 1000))
    return next(folder for name in names if not (folder := Path("runs", name)).exists())
