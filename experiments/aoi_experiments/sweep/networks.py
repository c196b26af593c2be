"""An entry under `networks` in a sweep file."""

from pathlib import Path
from typing import Any

from aoi_experiments.networkfile import read_network
from aoi_gym import Network, RelaySystem
from aoi_gym.model import MAX_SOURCES, require_route
from aoi_gym.support import checks

_PARAMETERS = tuple(RelaySystem.__dataclass_fields__)


def named_network(folder: Path, entry: Any) -> tuple[str, Network]:
    """From a file's path, relative to `folder`, or a table with a `file` or with `sources` and their parameters."""
    entry = {"file": entry} if isinstance(entry, str) else entry
    if not isinstance(entry, dict) or ("file" in entry) == ("sources" in entry):
        raise ValueError(f"each of networks is a file's name, or a table with either file or sources, got {entry!r}")
    for key in entry:
        checks.one_of(
            "key of a network", key, ("name", "file") if "file" in entry else ("name", "sources", *_PARAMETERS)
        )
    if "file" in entry:
        network, name = read_network(path := folder / checks.path(entry["file"])), path.stem
    else:
        parameters = {key: entry[key] for key in _PARAMETERS if key in entry}
        network = Network([RelaySystem(**parameters)] * checks.whole("sources", entry["sources"], 1, MAX_SOURCES))
        name = ", ".join([f"{len(network)} sources", *(f"{key} = {value}" for key, value in parameters.items())])
    require_route(network, "there is nothing to schedule")
    return str(entry.get("name") or name), network
