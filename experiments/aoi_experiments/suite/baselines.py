"""The published baselines, which ship in baselines.json, and how that file is made."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import aoi_gym
from aoi_agents import registry
from aoi_agents.registry import Entry, Role
from aoi_agents.storage import Json, read_json, write_json
from aoi_experiments.suite.cells import plan_for
from aoi_experiments.suite.results import Results, TaskResult, task_results
from aoi_experiments.sweep import Cell
from aoi_experiments.sweep.cell import Result
from aoi_experiments.sweep.definition import USUAL_STEPS
from aoi_gym.tasks import TASKS

FILE = Path(__file__).with_name("baselines.json")
FORMAT_VERSION = 1
BEST_RULE = "rule"
"""The baseline that stands, on each task, for the best protocol or scheduler. Those are told the links' chances."""

_SEEDS = 5
_STOCK_SEEDS = 3


@cache
def published() -> dict[str, Results]:
    stored = read_json(FILE, FORMAT_VERSION)["baselines"]
    return {
        name: Results(entries["label"], {task: TaskResult.from_json(each) for task, each in entries["tasks"].items()})
        for name, entries in stored.items()
    }


def baseline_cells(tasks: Sequence[str] = tuple(TASKS)) -> list[Cell]:
    """Task by task, so that a worker solves each system once."""
    cells = []
    for agent in _rules() + _learners():
        is_stock = agent.role is Role.STOCK_LEARNER
        plan = plan_for(agent, tasks, _STOCK_SEEDS, USUAL_STEPS) if is_stock else plan_for(agent, tasks, _SEEDS)
        cells += plan.cells
    return sorted(cells, key=lambda cell: tasks.index(cell.task))


def results_by_agent(results: Sequence[Result]) -> dict[str, Results]:
    return {
        agent.name: Results(agent.label, task_results([each for each in results if each.cell.agent == agent.name]))
        for agent in _rules() + _learners()
    }


def choose_baselines(by_agent: dict[str, Results]) -> dict[str, Results]:
    """The learners, and before them the rule with the best mean score on each task."""
    best = {}
    for task in TASKS:
        played = [by_agent[rule.name].tasks[task] for rule in _rules() if task in by_agent[rule.name].tasks]
        fair = [result for result in played if not any(run.reads_hidden_fields for run in result.runs)]
        if fair:
            best[task] = max(fair, key=lambda result: statistics.fmean(result.scores))
    return {BEST_RULE: Results("Best rule", best)} | {agent.name: by_agent[agent.name] for agent in _learners()}


def write_baselines(baselines: dict[str, Results], file: Path = FILE) -> None:
    stored = {
        name: {"label": results.label, "tasks": {task: _stored(each) for task, each in results.tasks.items()}}
        for name, results in baselines.items()
    }
    write_json(file, {"format_version": FORMAT_VERSION, "version": aoi_gym.__version__, "baselines": stored})


def _stored(result: TaskResult) -> Json:
    """A report draws the learning curve of a baseline's first seed alone."""
    first, *others = result.runs
    return replace(result, runs=[first, *(replace(run, curve=()) for run in others)]).as_json()


def _rules() -> list[Entry]:
    return [entry for entry in registry.with_role(Role.PROTOCOL, Role.SCHEDULER) if not entry.plays_the_reference]


def _learners() -> list[Entry]:
    return registry.with_role(Role.LEARNER, Role.STOCK_LEARNER)
