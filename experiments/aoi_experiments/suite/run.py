"""Runs the suite for one algorithm, and writes its report."""

import os
from collections.abc import Iterable
from pathlib import Path

from aoi_agents import registry
from aoi_agents.learning import MAX_STEPS
from aoi_agents.registry import Role
from aoi_agents.storage import Json, atomic, read_json, write_json
from aoi_experiments.suite import baselines
from aoi_experiments.suite.cells import chosen_tasks, plan_for
from aoi_experiments.suite.report import FORMAT_VERSION, Report
from aoi_experiments.suite.results import Results, task_results
from aoi_experiments.sweep.definition import USUAL_STEPS
from aoi_experiments.sweep.folder import SweepFolder, replace_table
from aoi_experiments.sweep.run import Progress, run_cells
from aoi_gym.support import checks

USUAL_SEEDS = 3
MAX_SEEDS = 1000
JSON_FILE = "suite.json"
CSV_FILE = "suite.csv"
PAGE_FILE = "suite.html"


def run_suite(
    agent: str,
    out: str | os.PathLike[str],
    *,
    seeds: int = USUAL_SEEDS,
    steps: int | None = None,
    tasks: Iterable[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda *_: None,
) -> Json:
    """Trains an algorithm on each task and seed, measures what it returns, and writes the report.

    Args:
        agent: A built-in name such as "ppo", or `module:function` for a function `train(env, seed, steps)` that returns
            anything that `aoi_gym.measure` takes.
        out: A new or empty folder, or that of an earlier run of the same agent. Finished runs are not repeated.
        seeds: How many. They count from 0.
        steps: The slots that each training may play. By default 100,000, or for "ppo" and "dqn" their own number.
        tasks: Names from `aoi_gym.tasks.TASKS`. By default all.
        jobs: The number of local processes. By default there is one a core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the number of runs done, and the number in all.

    Returns:
        What it saves as suite.json, with `inf` for an infinite gap. A run that fails raises nothing, and scores 0.

    Raises:
        ValueError: An argument is not valid, the function cannot be imported, or the folder holds something else.
        ConnectionError: The cluster was lost. The finished runs are saved.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = run_suite("sp", folder, seeds=1, tasks=["Paper"])
    >>> round(report["tasks"]["Paper"]["gap_percent"])
    7
    """
    return suite_report(agent, checks.path(out), seeds, steps, tasks, jobs, scheduler, progress).as_json()


def suite_report(
    agent: str,
    folder: Path,
    seeds: object,
    steps: object,
    tasks: Iterable[str] | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> Report:
    """`run_suite`, with the report as a typed record."""
    entry = registry.find_or_users(agent)
    seeds = checks.whole("seeds", seeds, 1, MAX_SEEDS)
    if steps is not None and not entry.learns:
        raise ValueError(f"{entry.label} does not learn, so it takes no steps")
    if steps is None and entry.role in (Role.STOCK_LEARNER, Role.USERS_LEARNER):
        steps = USUAL_STEPS
    budget = None if steps is None else checks.whole("steps", steps, 1, MAX_STEPS)
    asked = chosen_tasks(tasks)
    plan = plan_for(entry, asked, seeds, budget)
    if not plan.cells:
        raise ValueError(f"{entry.label} cannot play {asked[0]}: {plan.not_run[asked[0]]}")
    _require_own_folder(folder, agent)

    finished = run_cells(plan.cells, SweepFolder(folder), jobs, scheduler, progress)
    results = Results(entry.label, task_results([*finished.results, *finished.failures]))
    report = Report(agent, seeds, budget, results, plan.not_run, baselines.published())
    _write(folder, report)
    return report


def _require_own_folder(folder: Path, agent: str) -> None:
    if (folder / JSON_FILE).is_file():
        earlier = read_json(folder / JSON_FILE, FORMAT_VERSION).get("agent")
        if earlier != agent:
            raise ValueError(f"the output folder {folder} holds the results of {earlier!r:.80}; choose another")


def _write(folder: Path, report: Report) -> None:
    from aoi_experiments.suite.page import page_of  # loads Matplotlib

    replace_table(folder / CSV_FILE, report.rows())
    write_json(folder / JSON_FILE, report.as_json())
    with atomic(folder / PAGE_FILE) as file:
        file.write(page_of(report).encode(errors="backslashreplace"))
