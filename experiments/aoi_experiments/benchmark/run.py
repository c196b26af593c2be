"""Trains and scores the agents of a plan."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial

import aoi_agents
from aoi_agents import registry
from aoi_agents.learning import hyperparameters, total_steps
from aoi_agents.scoring import Score, score
from aoi_agents.storage import Json, claim_folder, write_json
from aoi_experiments import workers
from aoi_experiments.benchmark.files import write_tables_and_plot
from aoi_experiments.benchmark.plan import RESULTS, Folder, Plan, is_resumable, plan_benchmark, plan_resumption
from aoi_experiments.report import Progress, Report, no_progress
from aoi_gym.model import System

_BASELINES = "baselines"  # the folder of their TensorBoard runs
_SECONDS_BETWEEN_REPORTS = 0.2  # often enough for a progress bar, and rarely enough for the pipe from a worker


@dataclass(frozen=True)
class Results:
    """A benchmark, as far as it has come."""

    plan: Plan
    report: Report

    @property
    def done(self) -> int:
        """How many of the agents have a score, or a reason why not."""
        return sum(name in self.report.scores or name in self.report.left_out for name in self.plan.agents)

    def as_json(self) -> Json:
        return self.report.as_json(self.plan.as_json()) | {"complete": self.done == len(self.plan.agents)}


def benchmark(
    system: System,
    out: Folder,
    *,
    agents: Sequence[str] | None = None,
    seed: int = 0,
    steps: int | None = None,
    slots: int | None = None,
    progress: Progress = no_progress,
) -> Json:
    """Scores agents against the optimum or a lower bound, and first trains those that learn.

    The files are rewritten after each agent, so an interruption keeps those that were finished.

    Args:
        system: A `RelaySystem`, a `CustomSystem` or a `Network`.
        out: A new or empty folder.
        agents: Their names. By default all that can play the system; `left_out` in the results then lists the others.
        seed: For training and simulation.
        steps: For training. By default each learner's own.
        slots: How long to simulate each agent.
        progress: Called with a task, the work done and the work in all.

    Returns:
        What it saves as `results.json`.

    Raises:
        ValueError: An argument is not valid, or the folder is in use.

    >>> import tempfile
    >>> from aoi_gym import RelaySystem
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = benchmark(RelaySystem(), folder, agents=["sp"], slots=1000)
    >>> round(results["agents"]["sp"]["exact"], 4)
    4.9458
    """
    plan = plan_benchmark(system, out, agents=agents, seed=seed, steps=steps, slots=slots)
    return run_plan(plan, progress).as_json()


def resume_benchmark(
    out: Folder,
    *,
    system: System | None = None,
    agents: Sequence[str] | None = None,
    progress: Progress = no_progress,
) -> Json:
    """Finishes a benchmark, with the results of an uninterrupted one. Learners go on from their checkpoints.

    Args:
        out: Its folder, which has all the settings.
        system: Needed only if it has a rule of your own, since opening a result imports nothing.
        agents: Needed only for an unfinished folder of version 0.1, which does not list them.
        progress: As for `benchmark`.

    Returns:
        What it saves as `results.json`.

    Raises:
        ValueError: The folder holds no benchmark, or one with another system or other agents.

    >>> import tempfile
    >>> from aoi_gym import RelaySystem
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = benchmark(RelaySystem(), folder, agents=["sp"], slots=10_000)
    ...     resume_benchmark(folder)["complete"]
    True
    """
    return run_plan(plan_resumption(out, system=system, agents=agents), progress).as_json()


def run_plan(plan: Plan, progress: Progress = no_progress) -> Results:
    _claim(plan)
    report = Report.start(plan.system, progress)
    report.left_out |= plan.left_out
    results = Results(plan, report)
    _save(results, progress)
    for entry in plan.baselines:
        report.add_baseline(entry, plan.slots, plan.seed)
        _save(results, progress)
    if plan.learners:
        _chart_baselines(plan)
    for name, result in _trained(plan, progress):
        report.scores[name] = result
        _save(results, progress)
    return results


def _claim(plan: Plan) -> None:
    hint = "choose another"
    if is_resumable(plan.folder):
        hint += ", or finish its benchmark with --resume"
    claim_folder(plan.folder, reuse=plan.already_scored is not None, hint=hint)


def _save(results: Results, progress: Progress) -> None:
    plan = results.plan
    report = results.report
    report.scores = {name: report.scores[name] for name in plan.agents if name in report.scores}
    # A resumed run scores anew, and must not replace more with less.
    if len(report.scores) >= (plan.already_scored or 0):
        if report.scores:
            write_tables_and_plot(plan.folder, report)
        write_json(plan.folder / RESULTS, results.as_json())
    progress("scoring", results.done, len(plan.agents))


def _chart_baselines(plan: Plan) -> None:
    """Once for all learners, and as far as the longest of them trains."""
    from aoi_agents.reporting import chart_baselines  # it loads matplotlib

    settings = [hyperparameters(learner.algorithm, _overrides(plan), plan.system) for learner in plan.learners]
    chart_baselines(plan.system, plan.folder / _BASELINES, max(map(total_steps, settings)))


def _overrides(plan: Plan) -> dict[str, int]:
    return {} if plan.steps is None else {"steps": plan.steps}


def _trained(plan: Plan, progress: Progress) -> Iterator[tuple[str, Score]]:
    """Side by side where there are cores. Each learner uses one thread, so its weights are the same either way."""
    from joblib import cpu_count

    names = [entry.name for entry in plan.learners]
    jobs = min(len(names), cpu_count())
    if jobs < 2:
        for name in names:
            yield name, _train(plan, progress, name)
        return
    work = partial(_train, replace(plan, folder=plan.folder.absolute()), workers.tell_parent)
    with closing(workers.run_in_processes(work, names, jobs, progress)) as finishing:
        for name, result in finishing:
            if isinstance(result, workers.WorkerDiedError):
                raise ChildProcessError(f"{registry.find(name).label} did not finish: {result}; go on with --resume")
            yield name, result


def _train(plan: Plan, progress: Progress, name: str) -> Score:
    learner = registry.find(name)
    folder = plan.folder / name
    reported_at = 0.0

    def report(done: int, total: int) -> None:
        nonlocal reported_at
        if done == total or time.monotonic() - reported_at > _SECONDS_BETWEEN_REPORTS:
            reported_at = time.monotonic()
            progress(f"training {learner.label}", done, total)

    aoi_agents.train(
        learner.algorithm,
        plan.system,
        folder,
        seed=plan.seed,
        overrides=_overrides(plan),
        resume=True,
        progress=report,
        baselines=False,
    )
    return score(plan.system, aoi_agents.load(folder), plan.slots, plan.seed)
