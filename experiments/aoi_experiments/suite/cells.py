"""The suite as the cells of a sweep."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from aoi_agents.learning import steps_within
from aoi_agents.registry import Entry, Role
from aoi_experiments.sweep import Cell
from aoi_experiments.sweep.definition import code_of, learner_settings
from aoi_gym.model import System
from aoi_gym.tasks import TASKS

_BY_LOWER_CASE = {task.lower(): task for task in TASKS}


class Plan(NamedTuple):
    cells: list[Cell]
    not_run: dict[str, str]
    """Why, for each task that has no cells."""


def chosen_tasks(names: Iterable[str] | str | None) -> list[str]:
    """In the suite's order, from names in any case. A text holds them between commas, and None stands for all."""
    if names is None:
        return list(TASKS)
    if isinstance(names, str):
        names = names.split(",")
    chosen = set()
    for name in filter(None, (str(name).strip() for name in names)):
        if name.lower() not in _BY_LOWER_CASE:
            raise ValueError(f"unknown task {name!r:.80}; choose from {', '.join(TASKS)}")
        chosen.add(_BY_LOWER_CASE[name.lower()])
    if not chosen:
        raise ValueError(f"no task is named; choose from {', '.join(TASKS)}")
    return [task for task in TASKS if task in chosen]


def plan_for(agent: Entry, tasks: Sequence[str], seeds: int, budget: int | None = None) -> Plan:
    """`budget` is the number of slots for each training. Our own learners need none, as they have their own steps."""
    code = code_of(agent)
    plan = Plan([], {})
    for task, system in TASKS.items():
        reason = agent.why_not(system) if task in tasks else "it was not asked for"
        if reason:
            plan.not_run[task] = reason
            continue
        settings = _settings(agent, system, budget)
        for seed in range(seeds):
            plan.cells.append(
                Cell(system, agent.name, seed, 0, settings, name=task, task=task, code=code, budget=budget)
            )
    return plan


def _settings(agent: Entry, system: System, budget: int | None) -> dict[str, float]:
    if not agent.learns:
        return {}
    settings = learner_settings(agent, {}, system)
    if budget is not None:
        settings["steps"] = steps_within(budget, settings) if agent.role is Role.LEARNER else budget
    return settings
