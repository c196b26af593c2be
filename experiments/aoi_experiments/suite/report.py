"""An algorithm's results beside the baselines, as a typed record and as JSON and CSV."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import aoi_gym
from aoi_agents.storage import Json
from aoi_experiments.suite.overall import Overall
from aoi_experiments.suite.results import Results
from aoi_gym.tasks import TASKS

FORMAT_VERSION = 1


class Comparison(NamedTuple):
    """Both overall scores, over the tasks that both sides ran."""

    tasks: list[str]
    own: Overall
    baseline: Overall


@dataclass(frozen=True)
class Report:
    """What the suite found.

    Attributes:
        agent: A built-in name, or `module:function`.
        steps: What each run was given, or None if the agent takes its own number or does not learn.
        not_run: Why, for each task that has no result.
    """

    agent: str
    seeds: int
    steps: int | None
    results: Results
    not_run: dict[str, str]
    baselines: dict[str, Results]

    @cached_property
    def overall(self) -> Overall:
        return self.results.overall(TASKS)

    @cached_property
    def comparisons(self) -> dict[str, Comparison]:
        """By baseline. One that shares no task with the results is left out."""
        comparisons = {}
        for name, baseline in self.baselines.items():
            if shared := [task for task in self.results.tasks if task in baseline.tasks]:
                comparisons[name] = Comparison(shared, self.results.overall(shared), baseline.overall(shared))
        return comparisons

    def as_json(self) -> Json:
        return {
            "format_version": FORMAT_VERSION,
            "version": aoi_gym.__version__,
            "agent": self.agent,
            "seeds": self.seeds,
            "steps": self.steps,
            "score": self.overall.score,
            "score_ci95": _listed(self.overall),
            "tasks": {task: result.as_json() for task, result in self.results.tasks.items()},
            "not_run": self.not_run,
            "baselines": {name: self._baseline_as_json(name) for name in self.comparisons},
        }

    def rows(self) -> list[Json]:
        """One for each run, and one for each task that was not run."""
        rows: list[Json] = []
        for task in TASKS:
            start: Json = {"task": task, "agent": self.agent}
            if task in self.not_run:
                rows.append(start | {"status": "not run", "note": self.not_run[task]})
                continue
            result = self.results.tasks[task]
            reference = {"reference": result.reference_kind, "reference_cost": result.reference.value}
            rows += [start | run.as_row() | reference for run in result.runs]
        return rows

    def _baseline_as_json(self, name: str) -> Json:
        baseline = self.baselines[name]
        comparison = self.comparisons[name]
        shown = ("agent", "gap_percent", "gap_interval", "slots", "seconds")
        tasks = {task: baseline.tasks[task].as_json() for task in comparison.tasks}
        return {
            "label": baseline.label,
            "score": comparison.baseline.score,
            "score_ci95": _listed(comparison.baseline),
            "own_score": comparison.own.score,
            "own_score_ci95": _listed(comparison.own),
            "tasks": {task: {key: entries[key] for key in shown} for task, entries in tasks.items()},
        }


def _listed(overall: Overall) -> list[float] | None:
    return None if overall.ci95 is None else list(overall.ci95)
