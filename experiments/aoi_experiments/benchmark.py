"""The main job: every agent on one system, against the closed forms and the optimum."""

import math
import os
from collections.abc import Callable, Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import aoi_agents
from aoi_agents.learning.settings import ALGORITHMS, MAX_SEED, hyperparameters
from aoi_agents.storage import claim_folder, write_json
from aoi_experiments import roster
from aoi_experiments.csvfile import write_csv
from aoi_gym import RelaySystem, solve
from aoi_gym.exact.solver import check_solvable
from aoi_gym.sampling import MAX_SLOTS
from aoi_gym.support import checks

FORMAT_VERSION = 1
AGENTS = (*roster.BASELINES, *ALGORITHMS)


def benchmark(
    system: RelaySystem,
    out: str | os.PathLike[str],
    *,
    agents: Sequence[str] = AGENTS,
    seed: int = 0,
    steps: int | None = None,
    slots: int = 10**7,
    progress: Callable[[str, int, int], None] = lambda *_: None,
) -> dict[str, Any]:
    """Scores the agents, training those that learn, and returns what it saves as `out/results.json`.

    The files are rewritten after each agent, so an interruption keeps those that were finished.
    All agents are simulated under one seed, and so meet the same arrivals and fades.
    """
    names = [checks.one_of("agent", name, AGENTS) for name in dict.fromkeys(agents)]
    if not names:
        raise ValueError(f"no agents given; choose from {', '.join(AGENTS)}")
    seed, slots = checks.whole("seed", seed, 0, MAX_SEED), checks.whole("slots", slots, 1, MAX_SLOTS)
    overrides = {} if steps is None else {"steps": hyperparameters("ppo", {"steps": steps})["steps"]}
    if not system.can_deliver and set(names) & set(ALGORITHMS):
        raise ValueError(f"there is nothing to learn: no route leads from S to D in {system}")
    check_solvable(system)
    folder = claim_folder(out)

    best = solve(system)
    results: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "system": asdict(system),
        "seed": seed,
        "slots": slots,
        "optimum": {"average_cost": best.average_cost, "lower": best.lower, "upper": best.upper},
        "agents": {},
        "complete": False,
    }
    for name in sorted(names, key=lambda name: name in ALGORITHMS):  # the quick ones first
        progress("scoring", len(results["agents"]), len(names))
        if name in ALGORITHMS:
            report = partial(progress, f"training {roster.LABELS[name]}")
            aoi_agents.train(name, system, folder / name, seed=seed, overrides=overrides, progress=report)
        agent = aoi_agents.load(folder / name) if name in ALGORITHMS else roster.BASELINES[name](system)
        score = roster.exact_scores(name, system, agent) | roster.simulated_scores(system, agent, slots, seed)
        results["agents"][name] = score
        results["complete"] = len(results["agents"]) == len(names)
        write_json(folder / "results.json", results)
        write_csv(folder / "results.csv", [{"agent": name, **row} for name, row in results["agents"].items()])
        _plot(folder / "results.png", system, results)
    progress("scoring", len(names), len(names))
    return results


def _plot(path: Path, system: RelaySystem, results: dict[str, Any]) -> None:
    from aoi_experiments import style

    scores, best = results["agents"], results["optimum"]["average_cost"]
    with style.new_figure(path) as figure:
        figure.set_size_inches(6, 1.1 + 0.32 * len(scores))
        axes = figure.subplots()
        for row, (name, score) in enumerate(scores.items()):
            cost = score["exact_cost"]
            if math.isfinite(cost):
                axes.barh(row, cost, color=style.colour(name), height=0.65)
                text = f" {cost:.4f} ({score['gap_percent']:+.2f}%)"
            else:
                text = " infinite" if math.isinf(cost) else " out of the exact engine's reach"
            axes.text(cost if math.isfinite(cost) else 0, row, text, va="center")
        if math.isfinite(best):
            axes.axvline(best, color="#888888", linestyle=":")
        axes.set_yticks(range(len(scores)), [roster.LABELS[name] for name in scores])
        axes.set_xlim(0, axes.get_xlim()[1] * 1.25)
        axes.set_ylim(len(scores) - 0.4, -0.6)
        axes.grid(False, axis="y")
        quantity = "average cost" if system.transmit_cost else "average AoI in slots"
        axes.set(xlabel=f"Exact {quantity} (gap to the optimum)", title=style.system_title(system))
