"""The commands that train and score agents."""

import math
import shlex
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import aoi_agents
from aoi_agents.learning import runs
from aoi_agents.learning.settings import hyperparameters
from aoi_experiments import assessment
from aoi_experiments import benchmark as main_job
from aoi_experiments.cli import output
from aoi_experiments.cli.options import PRD, PSD, PSR, Cost, Json, P, fresh_folder, parse_number, system_from
from aoi_experiments.cli.output import figure, say
from aoi_experiments.roster import LABELS
from aoi_gym import RelaySystem

Steps = Annotated[
    str | None, Option(metavar="N", help="Training steps, rounded up to whole updates.  [default: tuned]")
]


def benchmark(
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    agents: Annotated[str, Option(metavar="NAMES", help="Comma-separated.")] = ",".join(main_job.AGENTS),
    seed: Annotated[int, Option(help="For training and simulation.")] = 0,
    steps: Steps = None,
    slots: Annotated[str, Option(metavar="N", help="Simulated slots for each agent.")] = "1e7",
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/benchmark-TIME]")] = None,
    as_json: Json = False,
) -> None:
    """Train PPO and DQN, and score every agent against the optimum.

    Leaves results.json, results.csv, results.png, and a run folder with TensorBoard logs for each learner.
    """
    system, folder = system_from(p, p_sd, p_sr, p_rd, transmit_cost), out or fresh_folder("benchmark")
    names = agents.lower().replace(",", " ").split()
    kept = (
        f"The finished agents are in {folder}. To finish a learner: aoi-gym train ppo --resume --out {folder / 'ppo'}"
    )
    with output.working(kept) as progress:
        results = main_job.benchmark(
            system,
            folder,
            agents=names,
            seed=seed,
            steps=None if steps is None else parse_number("steps", steps),
            slots=parse_number("slots", slots),
            progress=progress,
        )
    if as_json:
        output.print_json(results)
    else:
        output.print_scores(results)
    tell = partial(output.errors.print, soft_wrap=True) if as_json else say
    tell(f"Results: {folder}")
    if {"ppo", "dqn"} & set(names):
        tell(f"Training logs: {output.tensorboard_command(folder)}")


def train(
    algorithm: Annotated[str, Argument(metavar="ppo|dqn", help="The learner.")],
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights.  [default: 0]")] = None,
    steps: Steps = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a hyperparameter; may be repeated.")
    ] = None,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/ppo or runs/dqn]")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out, with its own settings.")] = False,
    as_json: Json = False,
) -> None:
    """Train one agent into a run folder, and give its exact gap."""
    algorithm = algorithm.lower()
    pairs = [change.partition("=")[::2] for change in changes or []] + ([] if steps is None else [("steps", steps)])
    overrides = {name.strip(): parse_number(name, text) for name, text in pairs}
    hyperparameters(algorithm, overrides)  # refuses bad input before torch loads
    folder, base = out or Path("runs", algorithm), RelaySystem()
    if resume and (folder / runs.DESCRIPTION).exists():
        stored = runs.Run.read(folder)
        base, seed = stored.system, stored.seed if seed is None else seed
        overrides = (stored.hyperparameters if stored.algorithm == algorithm else {}) | overrides
    system = system_from(p, p_sd, p_sr, p_rd, transmit_cost, base=base)
    again = shlex.join(["aoi-gym", "train", algorithm, "--out", str(folder), "--resume"])
    with output.working(f"To continue: {again}") as progress:
        report = partial(progress, f"training {LABELS[algorithm]}")
        run = aoi_agents.train(
            algorithm, system, folder, seed=seed or 0, overrides=overrides, resume=resume, progress=report
        )
    if as_json:
        return output.print_json(run.as_json())
    aoi, cost, gap = (
        value if isinstance(value := (run.result or {}).get(name), float) else math.nan
        for name in ("average_aoi", "average_cost", "gap_percent")
    )
    output.print_system(asdict(system))
    with_cost = f", average cost {figure(cost)}" if system.transmit_cost else ""
    say(f"{LABELS[algorithm]} after {run.steps_taken:,} steps: exact average AoI {figure(aoi)}{with_cost}")
    say(f"Gap to the optimum: {figure(gap, '.3f', '%')}")
    say(f"Run folder: {folder}")
    say(f"Training logs: {output.tensorboard_command(folder)}")


def evaluate(
    target: Annotated[str, Argument(metavar="RUN_DIR|MODULE:CALLABLE", help="A run folder, or a policy to import.")],
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    as_json: Json = False,
) -> None:
    """Score a policy exactly, beside the protocols and the optimum.

    A run folder is scored on the system that it was trained on, but for the parameters given here.
    """
    system_from(p, p_sd, p_sr, p_rd, transmit_cost)  # refuses bad input before anything is imported
    with output.working():
        policy, base = assessment.find_policy(target)
        report = assessment.assess(system_from(p, p_sd, p_sr, p_rd, transmit_cost, base=base), policy)
    if as_json:
        return output.print_json(report)
    output.print_scores(report)
    own = report["agents"]["policy"]
    if not own["note"]:
        say(f"Your policy: peak AoI {own['peak_aoi']:.4f}, transmit rate {own['transmit_rate']:.4f}.")
