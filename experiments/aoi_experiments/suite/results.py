"""What one algorithm achieved on the tasks: its runs, and the figures that follow from them."""

import math
import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from aoi_agents import registry
from aoi_agents.storage import Json
from aoi_experiments.suite.overall import Overall, overall_of
from aoi_experiments.sweep.cell import Failure, ReferenceSummary, Result
from aoi_gym.exact import reference_for
from aoi_gym.tasks import TASKS

_DIGITS = 4  # of a curve's gaps, which are noisy from the second on


class Status(StrEnum):
    MEASURED = "measured"
    STOPPED = "stopped"
    """The agent stops delivering, so its average cost is infinite."""
    FAILED = "failed"
    """Its training raised an error, or what that returned could not be measured."""


class CurvePoint(NamedTuple):
    slots: int
    gap_percent: float


@dataclass(frozen=True)
class Run:
    """One task under one seed.

    Attributes:
        gap_percent: Infinite for a run that stopped or failed.
        ci95: The half-width of its interval, in percentage points. Infinite where `note` says why there is none.
        slots: Those that its training played.
        seconds: The processor time of its training.
        note: Why it failed, or why its gap is in doubt.
        curve: The gap of the agent as it acted in training.
    """

    seed: int
    status: Status
    gap_percent: float = math.inf
    ci95: float = math.inf
    slots: int = 0
    seconds: float = 0.0
    overspent: bool = False
    reads_hidden_fields: bool = False
    note: str | None = None
    curve: Sequence[CurvePoint] = ()

    @property
    def score(self) -> float:
        """The reference's cost over the agent's."""
        return 1 / (1 + self.gap_percent / 100)

    def as_row(self) -> Json:
        entries = {"seed": self.seed, "status": str(self.status), "score": self.score}
        return entries | {name: value for name, value in vars(self).items() if name not in (*entries, "curve")}

    @classmethod
    def from_json(cls, entries: Json) -> "Run":
        values = {name: value for name, value in entries.items() if name != "score" and value is not None}
        values["status"] = Status(values["status"])
        values["curve"] = [CurvePoint(*point) for point in values["curve"]]
        return cls(**values)


@dataclass(frozen=True)
class TaskResult:
    """One agent's runs on one task."""

    agent: str
    reference: ReferenceSummary
    runs: list[Run]

    @property
    def label(self) -> str:
        return registry.find_or_users(self.agent).label

    @property
    def reference_kind(self) -> str:
        return "optimum" if self.reference.is_optimum else "bound"

    @property
    def gap_percent(self) -> float:
        return statistics.median(run.gap_percent for run in self.runs)

    @property
    def interval(self) -> tuple[float, float]:
        """From the best seed to the worst, each widened by its own 95% interval where it has one."""
        half_widths = [run.ci95 if math.isfinite(run.ci95) else 0 for run in self.runs]
        lows = [run.gap_percent - half for run, half in zip(self.runs, half_widths, strict=True)]
        highs = [run.gap_percent + half for run, half in zip(self.runs, half_widths, strict=True)]
        return min(lows), max(highs)

    @property
    def scores(self) -> list[float]:
        return [run.score for run in self.runs]

    @property
    def slots(self) -> int:
        """The most that a run's training played."""
        return max(run.slots for run in self.runs)

    @property
    def seconds(self) -> float:
        return statistics.median([run.seconds for run in self.runs if run.status is not Status.FAILED] or [0])

    @property
    def marks(self) -> list[str]:
        """What a reader of the gap must know, in a few words each."""
        counts = {
            "failed": sum(run.status is Status.FAILED for run in self.runs),
            "stopped": sum(run.status is Status.STOPPED for run in self.runs),
            "overspent": sum(run.overspent for run in self.runs),
            "in doubt": sum(run.status is Status.MEASURED and run.note is not None for run in self.runs),
            "read hidden fields": sum(run.reads_hidden_fields for run in self.runs),
        }
        return [f"{count} of {len(self.runs)} {mark}" for mark, count in counts.items() if count]

    def as_json(self) -> Json:
        return {
            "agent": self.agent,
            "reference": self.reference_kind,
            "reference_cost": self.reference.value,
            "gap_percent": self.gap_percent,
            "gap_interval": list(self.interval),
            "score": statistics.median(self.scores),
            "slots": self.slots,
            "seconds": self.seconds,
            "overspent": any(run.overspent for run in self.runs),
            "runs": [run.as_row() | {"curve": [list(point) for point in run.curve]} for run in self.runs],
        }

    @classmethod
    def from_json(cls, entries: Json) -> "TaskResult":
        reference = ReferenceSummary(entries["reference_cost"], entries["reference"] == "optimum")
        return cls(entries["agent"], reference, [Run.from_json(run) for run in entries["runs"]])


@dataclass(frozen=True)
class Results:
    """An algorithm's results, by task. A task that was not run is absent."""

    label: str
    tasks: dict[str, TaskResult]

    def overall(self, tasks: Collection[str]) -> Overall:
        return overall_of([result.scores for task, result in self.tasks.items() if task in tasks])


def task_results(outcomes: Sequence[Result | Failure]) -> dict[str, TaskResult]:
    """From the cells of one agent, in the order of the tasks."""
    results = {}
    for task, system in TASKS.items():
        own = sorted((each for each in outcomes if each.cell.task == task), key=lambda each: each.cell.seed)
        if not own:
            continue
        known = [each.reference for each in own if isinstance(each, Result) and each.reference]
        if not known:  # every run failed
            solved = reference_for(system)
            known = [ReferenceSummary(solved.value, solved.is_optimum)]
        results[task] = TaskResult(own[0].cell.agent, known[0], [_run_of(each, known[0].value) for each in own])
    return results


def _run_of(outcome: Result | Failure, reference: float) -> Run:
    if isinstance(outcome, Failure):
        return Run(outcome.cell.seed, Status.FAILED, note=outcome.error)
    score = outcome.score
    slots, seconds, costs = outcome.training or (0, 0.0, [])
    return Run(
        seed=outcome.cell.seed,
        status=Status.STOPPED if math.isinf(score.gap_percent) else Status.MEASURED,
        gap_percent=score.gap_percent,
        ci95=math.inf if score.gap_ci95 is None else score.gap_ci95,
        slots=slots,
        seconds=round(seconds, 1),
        overspent=outcome.overspent,
        reads_hidden_fields=score.reads_hidden_fields,
        note=score.note,
        curve=[CurvePoint(at, float(f"{100 * (cost / reference - 1):.{_DIGITS}g}")) for at, cost in costs],
    )
