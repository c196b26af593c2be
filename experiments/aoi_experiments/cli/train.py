"""`aoi-gym train`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import aoi_agents
from aoi_agents import registry
from aoi_agents.learning import ALGORITHMS, Run, plan_run, stored_run
from aoi_agents.scoring import score_from_json
from aoi_experiments import systems
from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, Steps, SystemOptions, parse_number, parse_pairs, with_system_options
from aoi_experiments.cli.output import figure, say, tell
from aoi_gym.support import checks


@with_system_options
def train(
    algorithm: Annotated[str, Argument(metavar="|".join(ALGORITHMS), help="The learner.")],
    options: SystemOptions,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights.  [default: 0]")] = None,
    steps: Steps = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a hyperparameter; may be repeated.")
    ] = None,
    *,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/ppo or runs/dqn]")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out, with its own settings.")] = False,
    as_json: Json = False,
) -> None:
    """Train one agent into a run folder, and give its gap.

    Our learners take one relay, or relays that share one channel.
    """
    algorithm = algorithm.lower()
    folder = checks.path(out or Path("runs", algorithm))
    overrides = parse_pairs("--set", changes or [])
    if steps is not None:
        overrides["steps"] = parse_number("steps", steps)
    stored = stored_run(folder) if resume else None
    system = options.system(stored.system if stored else None)
    settings = {"seed": seed, "overrides": overrides, "resume": resume}
    plan_run(algorithm, system, folder, seed=seed, overrides=overrides, resume=resume)  # refuses before torch loads
    if resume and not stored:
        tell(f"There is no run to resume in {folder}, so a new run is starting, on {systems.in_words(system)}.")
    with output.working(partial(_how_to_continue, algorithm, folder)) as progress:
        report = partial(progress, f"training {registry.find(algorithm).label}")
        run = aoi_agents.train(algorithm, system, folder, progress=report, **settings)
    if as_json:
        output.print_json(run.as_json())
    else:
        _print_run(run, folder)


def _how_to_continue(algorithm: str, folder: Path) -> str:
    if stored_run(folder) is None:
        return output.NOTHING_SAVED
    return f"To continue: {output.our_command('train', algorithm, '--out', folder, '--resume')}"


def _print_run(run: Run, folder: Path) -> None:
    score = score_from_json(run.system, run.result or {})
    averages = f"{'exact' if score.is_exact else 'measured'} average AoI {figure(score.average_aoi)}"
    if run.system.layout.transmit_costs.any():
        averages += f", average cost {figure(score.average_cost)}"
    say(systems.in_words(run.system))
    say()
    say(f"{registry.find(run.algorithm).label} after {run.steps_taken:,} steps: {averages}")
    if score.is_exact:
        say(f"Gap to the optimum: {figure(score.gap_percent, '.3f', '%')}")
    else:
        say(f"Gap over the lower bound: {output.with_interval(score.gap_percent, score.gap_ci95, '.2f', '%')}")
        say("The true gap is at most that.")
    say(f"Run folder: {folder}")
    say(f"Training logs: {output.tensorboard_command(folder)}")
