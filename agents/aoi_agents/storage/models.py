"""A system or a network as plain data."""

from dataclasses import asdict
from typing import Any

from aoi_gym import Network, RelaySystem
from aoi_gym.model import Model, System


def describe(model: Model) -> dict[str, Any]:
    """One entry for a JSON object: `system`, or `network` with a row for each source, as in a network file."""
    if isinstance(model, RelaySystem):
        return {"system": asdict(model)}
    rows = zip(model.names, model.sources, model.weights, strict=True)
    return {"network": [{"name": name, **asdict(source), "weight": weight} for name, source, weight in rows]}


def described_in(data: dict[str, Any]) -> Model:
    """Undoes `describe`. No default fills a gap: that raises KeyError."""
    if "network" not in data:
        return _system(data["system"])
    rows = data["network"]
    return Network(map(_system, rows), [row["weight"] for row in rows], [row["name"] for row in rows])


def outline(system: System) -> dict[str, float]:
    """The few numbers that stand for a system in a row of a table. They leave out the sources of a network."""
    parameters = {name: value for name, value in system.settings().items() if isinstance(value, int | float)}
    return {**parameters, "sources": len(system.sources), "channels": system.channels}


def _system(row: dict[str, Any]) -> RelaySystem:
    return RelaySystem(**{name: row[name] for name in RelaySystem.__dataclass_fields__})
