"""`aoi-gym suite`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, parse_number
from aoi_experiments.cli.output import say
from aoi_experiments.suite import words
from aoi_experiments.suite.report import Report
from aoi_experiments.suite.results import Status
from aoi_experiments.suite.run import PAGE_FILE, USUAL_SEEDS, suite_report
from aoi_gym.support import checks
from aoi_gym.tasks import TASKS

_LONGEST_FOLDER_NAME = 80


def suite(
    agent: Annotated[
        str, Argument(help="MODULE:FUNCTION for your train(env, seed, steps), or a built-in name such as ppo.")
    ],
    seeds: Annotated[str, Option(metavar="N", help="How many runs on each task.")] = str(USUAL_SEEDS),
    steps: Annotated[
        str | None,
        Option(metavar="N", help="The slots that a run may train for.  [default: 1e5; ppo and dqn have their own]"),
    ] = None,
    tasks: Annotated[
        str | None, Option(metavar="NAMES", help=f"Any of {', '.join(TASKS)}, between commas.  [default: all]")
    ] = None,
    out: Annotated[Path | None, Option(help="A new folder, or one to continue.  [default: runs/suite-AGENT]")] = None,
    jobs: Annotated[int | None, Option(help="Local processes.  [default: one a core]")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")] = None,
    as_json: Json = False,
) -> None:
    """Train an algorithm on ten tasks with known answers, and compare it with the baselines.

    Running it again does only the missing runs. The exit status is 1 if any run failed.
    """
    folder = checks.path(out or Path("runs", "suite-" + re.sub(r"[^\w-]+", "-", agent)[-_LONGEST_FOLDER_NAME:]))
    with output.working("The finished runs are saved; the same command does the rest.") as progress:
        report = suite_report(
            agent,
            folder,
            seeds=parse_number("seeds", seeds),
            steps=parse_number("steps", steps),
            tasks=tasks,
            jobs=jobs,
            scheduler=scheduler,
            progress=partial(progress, "runs"),
        )
    runs = [(task, run) for task, result in report.results.tasks.items() for run in result.runs]
    for task, run in runs:
        if run.note:
            output.tell(f"{task}, seed {run.seed}, {run.status}: {run.note}")
    if as_json:
        output.print_json(report.as_json())
    else:
        _print_gaps(report)
        say()
        _print_scores(report)
        say()
        say(f"Report: {folder / PAGE_FILE}")
    if any(run.status is Status.FAILED for _, run in runs):
        raise Exit(1)


def _print_gaps(report: Report) -> None:
    baselines = [report.baselines[name] for name in report.comparisons]
    header = ["Task", "Reference", "Gap", "Interval", "Slots", *(baseline.label for baseline in baselines)]
    rows = []
    for task in TASKS:
        if task in report.not_run:
            rows.append([task, "", "not run"])
            continue
        result = report.results.tasks[task]
        own = [words.percent(result.gap_percent), words.interval(result), words.slots(result)]
        theirs = [words.percent(each.tasks[task].gap_percent) if task in each.tasks else "-" for each in baselines]
        rows.append([task, result.reference_kind, *own, *theirs])
    say(f"{report.results.label}: the gap over each task's reference, as the median of {report.seeds} seed(s)")
    say()
    output.print_table(header, rows, text_columns=2)
    for task, result in report.results.tasks.items():
        if result.marks:
            say(f"{task}: {', '.join(result.marks)}.")


def _print_scores(report: Report) -> None:
    tasks = f"{len(report.results.tasks)} of {len(TASKS)} tasks"
    say(f"Overall score: {words.score(report.overall)}, on {tasks}. 1 is best.")
    if report.comparisons:
        say()
        rows = []
        for name, each in report.comparisons.items():
            baseline = report.baselines[name]
            longest = max((baseline.tasks[task] for task in each.tasks), key=lambda result: result.slots)
            scores = [words.score(each.baseline), words.score(each.own)]
            rows.append([baseline.label, str(len(each.tasks)), words.slots(longest), *scores])
        output.print_table(("Baseline", "Shared tasks", "Its slots, at most", "Its score", "This run's score"), rows)
