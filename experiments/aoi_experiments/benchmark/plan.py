"""What a benchmark is to run, checked before any work. Its results.json keeps that, so that it can be resumed."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from aoi_agents import registry
from aoi_agents.learning import DESCRIPTION, Run, check_seed, hyperparameters
from aoi_agents.registry import Entry, Role
from aoi_agents.scoring import usual_slots
from aoi_agents.storage import FORMAT_VERSIONS, Json, NotRebuildableError, described_in, is_described_in, read_json
from aoi_experiments.report import check_reportable
from aoi_gym.model import System, check_system
from aoi_gym.sampling import MAX_SLOTS
from aoi_gym.support import checks

RESULTS = "results.json"
AGENTS = tuple(entry.name for entry in registry.with_role(Role.PROTOCOL, Role.LEARNER))
"""Those of one source."""

Folder = str | os.PathLike[str]


@dataclass(frozen=True)
class Plan:
    """A benchmark's settings.

    Attributes:
        system: The system.
        folder: Where the results go.
        agents: Their names, with the learners last.
        seed: For training and simulation.
        steps: For training. None means each learner's own.
        slots: How long each agent is simulated.
        left_out: Where all agents were asked for, those that cannot play, with the reason.
        already_scored: How many agents an earlier run has left in the folder, or None if this is the first.
    """

    system: System
    folder: Path
    agents: tuple[str, ...]
    seed: int
    steps: int | None
    slots: int
    left_out: dict[str, str] = field(default_factory=dict)
    already_scored: int | None = None

    @property
    def baselines(self) -> list[Entry]:
        return [entry for entry in registry.baselines_meant_for(self.system) if entry.name in self.agents]

    @property
    def learners(self) -> list[Entry]:
        return [entry for entry in map(registry.find, self.agents) if entry.learns]

    def as_json(self) -> Json:
        return {"seed": self.seed, "slots": self.slots, "steps": self.steps, "agents_asked": list(self.agents)}


def plan_benchmark(
    system: System,
    out: Folder,
    *,
    agents: Sequence[str] | None = None,
    seed: object = None,
    steps: object = None,
    slots: object = None,
) -> Plan:
    """What `benchmark` would run with these arguments. This refuses bad input, and writes nothing."""
    check_reportable(check_system(system))  # first, since no choice of agents gets past this
    candidates = registry.baselines_meant_for(system) + registry.with_role(Role.LEARNER)
    reasons = {entry.name: entry.why_not(system) for entry in candidates}
    unable = {name: reason for name, reason in reasons.items() if reason}
    able = [name for name in reasons if name not in unable]
    chosen = able if agents is None else _checked_names(agents, able, unable)
    if not chosen:
        raise ValueError(f"none of our agents can play this system: {next(iter(unable.values()))}")

    plan = Plan(
        system=system,
        folder=checks.path(out),
        agents=tuple(sorted(chosen, key=lambda name: registry.find(name).learns)),
        seed=check_seed(0 if seed is None else seed),
        steps=None if steps is None else _checked_steps(steps),
        slots=checks.whole("slots", usual_slots(system) if slots is None else slots, 1, MAX_SLOTS),
        left_out=unable if agents is None else {},
    )
    for learner in plan.learners:
        try:
            hyperparameters(learner.algorithm, None, system)
        except ValueError as error:
            baselines = [name for name in able if not registry.find(name).learns]
            raise ValueError(f"{error}: give --agents {','.join(baselines)}") from error
    return plan


def _checked_names(names: Sequence[str], able: list[str], unable: dict[str, str]) -> list[str]:
    if isinstance(names, str):
        raise ValueError(f"agents must be a list of names, such as {able[:2]}, got {names!r}")
    if not names:
        raise ValueError(f"no agents given; choose from {', '.join(able)}")
    for name in names:
        if name in unable:
            label = registry.find(name).label
            raise ValueError(f"{label} cannot play this system: {unable[name]}; choose from {', '.join(able)}")
        checks.one_of("agent", name, able)
    return list(dict.fromkeys(names))


def _checked_steps(steps: object) -> int:
    any_learner = registry.with_role(Role.LEARNER)[0]
    return hyperparameters(any_learner.algorithm, {"steps": steps})["steps"]


def is_resumable(out: Folder) -> bool:
    return (checks.path(out) / RESULTS).is_file()


def stored_system(out: Folder) -> System | None:
    """The system of the benchmark in a folder, or None if it has a rule of the user's own, which is never imported."""
    folder = checks.path(out)
    return _system_in(_read(folder), folder)


def plan_resumption(
    out: Folder,
    *,
    system: System | None = None,
    agents: Sequence[str] | None = None,
    seed: object = None,
    steps: object = None,
    slots: object = None,
) -> Plan:
    """What `resume_benchmark` would run: the folder's own settings. One that is given differently is refused."""
    folder = checks.path(out)
    data = _read(folder)
    played = _system_in(data, folder) or system
    if played is None:
        raise ValueError(
            f"{folder} is a benchmark of a system of your own, and opening a result imports nothing; "
            "give the same --system or --network again"
        )
    if "agents_asked" not in data:
        data |= _unrecorded_settings(data, folder, agents)
    with _blaming(folder):
        plan = plan_benchmark(
            played, folder, agents=data["agents_asked"], seed=data["seed"], steps=data["steps"], slots=data["slots"]
        )
        left_out = {registry.find(name).name: str(reason) for name, reason in dict(data.get("left_out", {})).items()}
        plan = replace(plan, left_out=left_out, already_scored=len(data["agents"]))

    given = {"seed": seed, "steps": steps, "slots": slots}
    differing = [name for name, value in given.items() if value is not None and value != getattr(plan, name)]
    if agents and set(agents) != set(plan.agents):
        differing.append("agents")
    if system is not None and not is_described_in(system, data):
        differing.append("system")
    if differing:
        raise ValueError(
            f"cannot resume {folder} with other settings: {', '.join(differing)}; "
            f"it goes on only with those in its {RESULTS}, so for these choose a new --out, without --resume"
        )
    return plan


def _read(folder: Path) -> Json:
    if not is_resumable(folder):
        raise ValueError(f"{folder} holds no benchmark to resume: there is no {folder / RESULTS}")
    return read_json(folder / RESULTS, *FORMAT_VERSIONS)


def _system_in(data: Json, folder: Path) -> System | None:
    with _blaming(folder):
        try:
            return described_in(data)
        except NotRebuildableError:
            return None


def _unrecorded_settings(data: Json, folder: Path, agents: Sequence[str] | None) -> Json:
    """Version 0.1 stored neither the agents that were asked for nor the steps. The learners' runs have the latter."""
    if not (data.get("complete") or agents):
        raise ValueError(
            f"{folder} is from aoi-gym 0.1, which did not record the agents that were asked for; "
            f"add --agents, such as --agents {','.join(AGENTS)}"
        )
    steps = None
    with _blaming(folder):
        for learner in registry.with_role(Role.LEARNER):
            if steps is None and (folder / learner.name / DESCRIPTION).exists():
                run = Run.read(folder / learner.name)
                if run.hyperparameters != hyperparameters(run.algorithm):
                    steps = run.hyperparameters["steps"]
        return {"agents_asked": [*data["agents"], *(agents or ())], "steps": steps}


@contextmanager
def _blaming(folder: Path) -> Iterator[None]:
    """Whatever is wrong with the stored values, the message names their file."""
    try:
        yield
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"cannot resume from {folder / RESULTS}: {type(error).__name__}: {error}") from error
