"""Trains and scores the agents."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import aoi_agents
from aoi_agents.learning import ALGORITHMS
from aoi_agents.scoring import Score, score
from aoi_agents.storage import claim_folder, write_json
from aoi_experiments import roster, workers
from aoi_experiments.benchmark.files import write_tables_and_plot
from aoi_experiments.benchmark.settings import RESULTS, Settings, read_settings
from aoi_experiments.reference import Progress, heading, no_progress
from aoi_gym.model import Model
from aoi_gym.support import checks

_REPORT_SECONDS = 0.2


def benchmark(
    system: Model,
    out: str | os.PathLike[str],
    *,
    agents: Sequence[str] | None = None,
    seed: int = 0,
    steps: int | None = None,
    slots: int | None = None,
    progress: Progress = no_progress,
) -> dict[str, Any]:
    """Scores the agents, by default all, training those that learn. Returns what it saves as `out/results.json`.

    The files are rewritten after each agent, so an interruption keeps those that were finished.
    """
    settings = Settings.checked(system, agents, seed, steps, slots)
    hint = "choose another" + ", or finish its benchmark with --resume" * (checks.path(out) / RESULTS).exists()
    return _run(settings, claim_folder(out, hint=hint), 0, progress)


def resume_benchmark(
    out: str | os.PathLike[str], *, agents: Sequence[str] | None = None, progress: Progress = no_progress
) -> dict[str, Any]:
    """Finishes the benchmark in `out`, with the results of an uninterrupted one. Learners go on from checkpoints."""
    settings, scored = read_settings(checks.path(out), agents)
    return _run(settings, claim_folder(out, reuse=True), scored, progress)


def _run(settings: Settings, folder: Path, already_saved: int, progress: Progress) -> dict[str, Any]:
    results = heading(settings.system, progress) | settings.as_json()
    scores: dict[str, Score] = {}

    def save() -> None:
        results["agents"] = {name: scores[name].as_json() for name in settings.agents if name in scores}
        results["complete"] = len(scores) == len(settings.agents)
        if len(scores) >= already_saved:  # a resumed run scores anew, and must not replace more with less
            if scores:
                write_tables_and_plot(folder, settings.system, results)
            write_json(folder / RESULTS, results)
        progress("scoring", len(scores), len(settings.agents))

    save()
    for name, make in roster.baselines_for(settings.system).items():
        if name in settings.agents:
            scores[name] = score(settings.system, make(settings.system), settings.slots, settings.seed)
            save()
    for name, result in _trained(settings, folder, progress):
        scores[name] = result
        save()
    return results


def _trained(settings: Settings, folder: Path, progress: Progress) -> Iterator[tuple[str, Score]]:
    """Side by side where there are cores. Each learner uses one thread, so its weights are the same either way."""
    from joblib import cpu_count

    names = [name for name in settings.agents if name in ALGORITHMS]
    if (jobs := min(len(names), cpu_count())) < 2:
        yield from ((name, _train(settings, folder, progress, name)) for name in names)
        return
    work = partial(_train, settings, folder.absolute(), workers.tell_parent)
    with closing(workers.run_in_processes(work, names, jobs, progress)) as finishing:
        for name, result in finishing:
            if isinstance(result, workers.WorkerDiedError):
                raise ChildProcessError(f"{roster.LABELS[name]} did not finish: {result}; go on with --resume")
            yield name, result


def _train(settings: Settings, folder: Path, progress: Callable[..., None], name: str) -> Score:
    reported_at = 0.0

    def report(done: int, total: int) -> None:
        nonlocal reported_at
        if done == total or time.monotonic() - reported_at > _REPORT_SECONDS:
            reported_at = time.monotonic()
            progress(f"training {roster.LABELS[name]}", done, total)

    overrides = {} if settings.steps is None else {"steps": settings.steps}
    aoi_agents.train(
        name, settings.system, folder / name, seed=settings.seed, overrides=overrides, resume=True, progress=report
    )
    return score(settings.system, aoi_agents.load(folder / name), settings.slots, settings.seed)
