"""Reads a sweep file, checks all of it, and lists its cells."""

import os
import re
import tomllib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from aoi_agents import registry
from aoi_agents.learning import MAX_STEPS, check_seed, hyperparameters
from aoi_agents.learning.families import family_for
from aoi_agents.registry import Entry, Role
from aoi_experiments import textfile
from aoi_experiments.sweep import own_code, systems
from aoi_experiments.sweep.cell import Cell
from aoi_experiments.sweep.problems import Problems, as_list
from aoi_experiments.sweep.systems import NamedSystem
from aoi_experiments.systems import is_address
from aoi_experiments.tables import blame
from aoi_gym.model import System
from aoi_gym.sampling import MAX_SLOTS
from aoi_gym.support import checks

FORMAT_VERSION = 1
MAX_CELLS = 100_000  # each is a file
MAX_BYTES = 2**20
USUAL_STEPS = 100_000  # for learners without settings of ours. Stock PPO takes about a minute for them
_LEARNERS = registry.with_role(Role.LEARNER, Role.STOCK_LEARNER)
_KEYS = ("format_version", "agents", "seeds", "slots", "systems", "networks", *(entry.name for entry in _LEARNERS))

# tomllib takes quadratic time over a key of many parts, a.b.c and so on. Ours have three at most.
_KEY_OF_50_PARTS = re.compile(r"""(\.[ \t]*+([\w-]++|"([^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){49}""")

Table = Mapping[str, object]
Notify = Callable[[str], object]


def read_sweep(path: str | os.PathLike[str], *, notify: Notify = warnings.warn) -> list[Cell]:
    """The cells of a sweep file, for `run_sweep`. What the file names as `module:name` is imported, and so runs.

    Args:
        path: A TOML file, as docs/sweeps.md describes it.
        notify: Is told of what was left out, such as a scheduler on a network that it cannot play.

    Returns:
        A cell for each system, each agent that can play it, and each seed, in that order.

    Raises:
        ValueError: The message lists every problem in the file.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "grid.toml")
    ...     _ = file.write_text('agents = ["sp", "rp"]')
    ...     [cell.agent for cell in read_sweep(file)]
    ['sp', 'rp']
    """
    file = checks.path(path)
    problems = Problems()
    cells = _cells(_read_toml(file), file.parent, problems, notify)
    if problems:
        raise ValueError(f"{file}: {problems}")
    return cells


def _read_toml(file: Path) -> Table:
    data = textfile.read_bytes(file, MAX_BYTES)
    # Every key is ASCII, so a legacy code page can only show in comments and the names of networks.
    text = textfile.unicode_text(data) or data.decode("latin-1")
    text = textfile.tidy(text).replace("\u00a0", " ")  # no-break spaces come with pasting
    with blame(file):
        table = _parsed(text)
        version = table.get("format_version", FORMAT_VERSION)
        if version != FORMAT_VERSION:
            raise ValueError(
                f"format_version must be the number {FORMAT_VERSION}, got {version!r}; a later one needs an upgrade"
            )
    return table


def _parsed(text: str) -> Table:
    for number, line in enumerate(text.split("\n"), 1):
        if "\0" in line:  # `tidy` has removed all others
            raise ValueError(f"line {number} has a control character in a number")
        if _KEY_OF_50_PARTS.search(line):
            raise ValueError(f"line {number} has a key of too many parts")
    try:
        return _visible_table(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not valid TOML: {error}") from error


def _visible_table(table: Table) -> Table:
    """TOML can spell a NUL or a terminal code with an escape, such as \\u001b."""
    return {textfile.visible(key): _visible(value) for key, value in table.items()}


def _visible(value: object) -> object:
    if isinstance(value, dict):
        return _visible_table(value)
    if isinstance(value, list):
        return [_visible(each) for each in value]
    return textfile.visible(value) if isinstance(value, str) else value


def _cells(table: Table, folder: Path, problems: Problems, notify: Notify) -> list[Cell]:
    agents = problems.check_each("agents", table.get("agents", []), _agent)
    _check_keys(table, problems)
    seeds = _seeds(table, problems)
    slots = 0
    with problems.noting():
        slots = checks.whole("slots", table.get("slots", 0), 0, MAX_SLOTS)

    earlier_problems = len(problems)
    named_systems = _systems(table, folder, len(agents) * len(seeds), problems, notify)
    if len(problems) == earlier_problems:
        _check_who_plays(agents, named_systems, problems, notify)
    settings = _learner_settings(table, agents, named_systems, problems)
    if problems:
        return []

    codes = {agent.name: code_of(agent) for agent in agents}
    cells = []
    for name, system in named_systems:
        for agent in agents:
            if not agent.why_not(system):
                own_settings = settings.get((agent.name, _settings_key(name, system)), {})
                cell = Cell(system, agent.name, 0, slots, own_settings, name=name)
                if code := codes[agent.name]:
                    cell = replace(cell, code=code, budget=int(own_settings["steps"]))
                cells += [replace(cell, seed=seed) for seed in seeds]
    return cells


def code_of(agent: Entry) -> str:
    """The fingerprint of a user's learner, which is imported for that. Our own agents have none."""
    return own_code.fingerprint(agent.name) if agent.role is Role.USERS_LEARNER else ""


def _check_keys(table: Table, problems: Problems) -> None:
    for key in table:
        if key in systems.GRID_KEYS:
            problems.add(f"{key} belongs under [systems]")
        elif key in systems.NETWORK_KEYS:
            problems.add(f"{key} belongs under [[networks]]")
        elif not (is_address(key) and key in as_list(table.get("agents", []))):
            with problems.noting():
                checks.one_of("key", key, _KEYS)


def _agent(name: object) -> Entry:
    agent = registry.find_or_users(name)
    if agent.role is Role.USERS_LEARNER:
        own_code.trainer_at(agent.name)
    return agent


def _seeds(table: Table, problems: Problems) -> list[int]:
    seeds = table.get("seeds", [0])
    if not isinstance(seeds, list):  # `seeds = 5` could mean five seeds
        problems.add(f"seeds must be a list such as [0, 1, 2], got {seeds!r}")
    return problems.check_each("seeds", seeds, check_seed)


def _systems(table: Table, folder: Path, cells_each: int, problems: Problems, notify: Notify) -> list[NamedSystem]:
    """The single sources, and then the networks. A file that names neither gets the default relay."""
    networks = []
    if "networks" in table:
        networks = systems.read_networks(table["networks"], folder, problems, notify)
    if table.get("systems") == []:
        problems.add("systems is empty")
    blocks = as_list(table.get("systems", [] if "networks" in table else {}))
    grids = [systems.read_grid(block, _KEYS, problems) for block in blocks]

    size = (sum(grid.size for grid in grids) + len(networks)) * max(cells_each, 1)
    if size > MAX_CELLS:
        problems.add(f"the grid has {size:,} cells, and the limit is {MAX_CELLS:,}")
        return []
    sources = dict.fromkeys(source for grid in grids for source in grid.sources(problems))
    return [NamedSystem("", source) for source in sources] + networks


def _check_who_plays(agents: list[Entry], named_systems: list[NamedSystem], problems: Problems, notify: Notify) -> None:
    """A baseline is left out where it cannot play. A learner is what a sweep is run for, so there it is a problem."""
    for agent in agents:
        meant_for = [system for _, system in named_systems if agent.is_meant_for(system)]
        reasons = [reason for reason in map(agent.why_not, meant_for) if reason]
        if not meant_for:
            needed = "networks" if agent.role is Role.SCHEDULER else "[systems]"
            problems.add(f"{agent.name} has nothing to run on: it needs {needed}")
        elif len(reasons) == len(meant_for):
            problems.add(f"{agent.name} has nothing to run on: {reasons[0]}")
        elif reasons and agent.learns:
            problems.add(f"{agent.name} cannot play {len(reasons):,} of the {len(meant_for):,} systems: {reasons[0]}")
        elif reasons:
            notify(f"{agent.name} is left out on {len(reasons):,} of {len(meant_for):,} systems: {reasons[0]}")


def _learner_settings(
    table: Table, agents: list[Entry], named_systems: list[NamedSystem], problems: Problems
) -> dict[tuple[str, str], dict[str, float]]:
    """The hyperparameters, by the learner's name and `_settings_key`."""
    settings: dict[tuple[str, str], dict[str, float]] = {}
    by_key: dict[str, System | None] = {_settings_key(name, system): system for name, system in named_systems}
    for learner in _LEARNERS + [agent for agent in agents if agent.role is Role.USERS_LEARNER]:
        given = table.get(learner.name, {})
        if not isinstance(given, dict):
            problems.add(f"{learner.name} must be a table of hyperparameters, headed [{learner.name}]")
            continue
        for key, system in (by_key or {"": None}).items():
            trained_on = system if learner in agents else None  # an unused table is still checked for slips
            with problems.noting():
                settings[learner.name, key] = _hyperparameters(learner, given, trained_on, problems)
    return settings


def _settings_key(name: str, system: System) -> str:
    """Single sources have no name. The relays among them share their settings, and so do the custom systems."""
    return family_for(system).prefix + name


def _hyperparameters(learner: Entry, given: Table, system: System | None, problems: Problems) -> dict[str, float]:
    """The learner's own values, with the given ones in their place. Each is checked alone, to list every problem."""
    values = learner_settings(learner, {}, system)
    for key, value in given.items():
        with problems.noting():
            checks.one_of(f"key under [{learner.name}]", key, values)
            values[key] = learner_settings(learner, {key: value}, system)[key]
    return values


def learner_settings(learner: Entry, given: Table, system: System | None) -> dict[str, float]:
    """A cell's hyperparameters. A learner that is not ours has only `steps`."""
    if learner.role is Role.LEARNER:
        return hyperparameters(learner.algorithm, given, system)
    return {"steps": checks.whole("steps", given.get("steps", USUAL_STEPS), 1, MAX_STEPS)}
