"""Runs the suite's baselines, writes the file that ships with the package, and prints the manual's tables.

    python experiments/publish_baselines.py [FOLDER]

It takes about two hours of one core, and goes on from the runs that FOLDER holds. A run is known by its settings and
the version, so use a new folder after a change to the learners' code.
"""

import statistics
import sys
from collections.abc import Iterable

from aoi_agents import registry
from aoi_experiments.suite import baselines, words
from aoi_experiments.suite.results import Results, TaskResult
from aoi_experiments.sweep.folder import SweepFolder
from aoi_experiments.sweep.run import run_cells
from aoi_gym.tasks import TASKS


def print_row(cells: Iterable[str]) -> None:
    print("| " + " | ".join(cells) + " |")


def print_gaps(chosen: dict[str, Results]) -> None:
    print_row(["Task", "Reference", *(results.label for results in chosen.values())])
    for task, rule in chosen[baselines.BEST_RULE].tasks.items():
        learners = [results.tasks.get(task) for name, results in chosen.items() if name != baselines.BEST_RULE]
        gaps = [words.percent(result.gap_percent) if result else "-" for result in learners]
        print_row([task, rule.reference_kind, f"{words.percent(rule.gap_percent)} ({rule.label})", *gaps])
    print_row(["Overall score", "", *(words.score(results.overall(TASKS)) for results in chosen.values())])


def print_learners(by_agent: dict[str, Results]) -> None:
    """Where the reference of a network is only a bound, our learners are held against the recommended scheduler."""
    scheduler = by_agent[registry.RECOMMENDED_SCHEDULER]
    print_row(["Task", "Against", "Learner", "Median", "Worst", "Slots", "Seconds"])
    for task in TASKS:
        for name in ("ppo", "dqn"):
            result = by_agent[name].tasks[task]
            gaps = [run.gap_percent for run in result.runs]
            against = result.reference_kind
            if task in scheduler.tasks and not result.reference.is_optimum:
                gaps = percent_above(result, scheduler.tasks[task])
                against = scheduler.label
            figures = [words.percent(statistics.median(gaps)), words.percent(max(gaps))]
            print_row([task, against, result.label, *figures, words.slots(result), words.seconds(result)])


def percent_above(result: TaskResult, other: TaskResult) -> list[float]:
    """Each run's cost over the other agent's mean cost."""
    theirs = statistics.fmean(100 + run.gap_percent for run in other.runs)
    return [100 * ((100 + run.gap_percent) / theirs - 1) for run in result.runs]


def show_progress(done: int, total: int) -> None:
    print(f"{done} of {total} runs", file=sys.stderr, flush=True)


def main() -> None:
    folder = SweepFolder(sys.argv[1] if len(sys.argv) > 1 else "runs/baselines")
    finished = run_cells(baselines.baseline_cells(), folder, jobs=None, scheduler=None, progress=show_progress)
    if finished.failures:
        sys.exit("\n".join(f"{each.cell.task}, {each.cell.agent}: {each.error}" for each in finished.failures))
    by_agent = baselines.results_by_agent(finished.results)
    chosen = baselines.choose_baselines(by_agent)
    baselines.write_baselines(chosen)
    print_gaps(chosen)
    print()
    print_learners(by_agent)


if __name__ == "__main__":
    main()
