"""Reads a sweep file and checks all of it."""

import itertools
import math
import os
import tomllib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from aoi_agents.learning import ALGORITHMS, check_seed, hyperparameters
from aoi_experiments import roster, textfile
from aoi_experiments.sweep.cell import Cell
from aoi_experiments.sweep.networks import named_network
from aoi_gym import RelaySystem
from aoi_gym.model import Model
from aoi_gym.sampling import MAX_SLOTS
from aoi_gym.support import checks

FORMAT_VERSION = 1
MAX_CELLS, MAX_BYTES = 100_000, 2**20
_LEARNERS = (*ALGORITHMS, *roster.STOCK)
_LINKS = ("p_sd", "p_sr", "p_rd")
_KEYS = ("format_version", "agents", "seeds", "slots", "systems", "networks", *_LEARNERS)
_SYSTEM_KEYS = ("p", *_LINKS, "links", "transmit_cost")
_STOCK_STEPS = 100_000


def read_sweep(path: str | os.PathLike[str]) -> list[Cell]:
    """The cells of a sweep file. Raises one ValueError that lists every problem in it."""
    data = textfile.read_bytes(path := checks.path(path), MAX_BYTES)
    # Every key is ASCII, so a legacy code page can only show in comments and the names of networks.
    text = textfile.unicode_text(data) or data.decode("latin-1")
    try:
        table = tomllib.loads(textfile.unix_lines(text).replace("\u00a0", " "))  # no-break spaces come with pasting
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from error
    problems = _Problems()
    cells = _cells(table, path.parent, problems)
    if problems:
        raise ValueError(f"{path}: " + "\n  ".join(list(dict.fromkeys(problems))[:20]))
    return cells


class _Problems(list[str]):
    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            self.append(str(error))

    def each(self, name: str, values: Any, check: Callable[[Any], Any]) -> list[Any]:
        """The distinct checked values of a list. A single value counts as a list of one."""
        if values == []:
            self.append(f"{name} is empty or missing")
        checked = []
        for value in values if isinstance(values, list) else [values]:
            with self.noting():
                checked.append(check(value))
        return list(dict.fromkeys(checked))


def _cells(table: dict[str, Any], folder: Path, problems: _Problems) -> list[Cell]:
    version = table.get("format_version", 1)
    if version != FORMAT_VERSION:
        problems.append(
            f"format_version must be the number {FORMAT_VERSION}, got {version!r}; a later one needs an upgrade"
        )
        return []
    for key in table:
        with problems.noting():
            if key in _SYSTEM_KEYS:
                raise ValueError(f"{key} belongs under [systems]")
            checks.one_of("key", key, _KEYS)
    known = (*roster.BASELINES, *roster.SCHEDULERS, *_LEARNERS)
    agents = problems.each("agents", table.get("agents", []), lambda name: checks.one_of("agent", name, known))
    if not isinstance(table.get("seeds", []), list):
        problems.append(f"seeds must be a list such as [0, 1, 2], got {table['seeds']!r}")
    seeds = problems.each("seeds", table.get("seeds", [0]), check_seed)
    slots = 0
    with problems.noting():
        slots = checks.whole("slots", table.get("slots", 0), 0, MAX_SLOTS)
    networks = (
        problems.each("networks", table["networks"], partial(named_network, folder)) if "networks" in table else []
    )
    if len(dict(networks)) < len(networks):
        problems.append("two networks have the same name; give each its own with name = ...")
    blocks = table.get("systems", [] if "networks" in table else {})
    if table.get("systems") == []:
        problems.append("systems is empty")
    grids = [_axes(block, problems) for block in (blocks if isinstance(blocks, list) else [blocks])]
    for agent in agents:
        if (agent in roster.SCHEDULERS and "networks" not in table) or (agent in roster.BASELINES and not grids):
            problems.append(f"{agent} has nothing to run on: it needs {'[systems]' if grids == [] else 'networks'}")
    kinds: dict[str, Model] = ({"": RelaySystem()} if grids else {}) | dict(networks)
    settings = {
        (name, kind): _learner_settings(name, table.get(name, {}), model if name in agents else None, problems)
        for name in _LEARNERS
        for kind, model in kinds.items()
    }
    size = (sum(math.prod(map(len, axes)) for axes in grids) + len(networks)) * len(agents) * len(seeds)
    if size > MAX_CELLS:
        problems.append(f"the grid has {size:,} cells, and the limit is {MAX_CELLS:,}")
    if problems:
        return []
    points = (itertools.chain(*point) for axes in grids for point in itertools.product(*axes))
    systems = dict.fromkeys(RelaySystem(**dict(point)) for point in points)
    named: list[tuple[str, Model]] = [*(("", system) for system in systems), *networks]
    return [
        Cell(model, agent, seed, slots, settings.get((agent, name), {}), name=name)
        for (name, model), agent, seed in itertools.product(named, agents, seeds)
        if agent in _LEARNERS or agent in roster.baselines_for(model)
    ]


def _learner_settings(name: str, given: Any, model: Model | None, problems: _Problems) -> dict[str, Any]:
    if not isinstance(given, dict):
        problems.append(f"{name} must be a table of hyperparameters, headed [{name}]")
        return {}
    values: dict[str, Any] = {"steps": _STOCK_STEPS}
    with problems.noting():
        values = values if name in roster.STOCK else hyperparameters(name, None, model)
    for key, value in given.items():
        with problems.noting():
            checks.one_of(f"key under [{name}]", key, values)
            values[key] = hyperparameters(roster.STOCK.get(name, name), {key: value}, model)[key]
    return values


def _axes(block: Any, problems: _Problems) -> list[list[Sequence[tuple[str, float]]]]:
    """For each key of a [systems] table, the (parameter, value) pairs that each of its values stands for."""
    if not isinstance(block, dict):
        problems.append(f"systems must be a table, headed [systems], got {block!r}")
        return []
    if "links" in block and (both := [name for name in _LINKS if name in block]):
        problems.append(f"give either links or {', '.join(both)}, not both")
    axes = []
    for key, values in block.items():
        with problems.noting():
            if key in _KEYS:
                raise ValueError(f"{key} belongs at the top of the file, above [systems]")
            checks.one_of("key under [systems]", key, _SYSTEM_KEYS)
            if key == "links" and isinstance(values, list) and values and not isinstance(values[0], list):
                values = [values]
            axes.append(problems.each(key, values, lambda value, key=key: _pairs(key, value)))  # type: ignore[misc]
    return axes


def _pairs(key: str, value: Any) -> tuple[tuple[str, float], ...]:
    if key == "links" and not (isinstance(value, list) and len(value) == 3):
        raise ValueError(f"each of links is [p_sd, p_sr, p_rd], got {value!r}")
    pairs = tuple(zip(_LINKS, value, strict=True)) if key == "links" else ((key, value),)
    RelaySystem(**dict(pairs))
    return pairs
