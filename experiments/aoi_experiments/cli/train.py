"""`aoi-gym train`."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import aoi_agents
from aoi_agents import registry
from aoi_agents.learning import ALGORITHMS, Run, plan_run, stored_run
from aoi_agents.scoring import Score, has_exact_scores, score_from_json
from aoi_agents.storage import is_playable
from aoi_experiments import systems
from aoi_experiments.cli import output
from aoi_experiments.cli.options import Json, Steps, SystemOptions, parse_number, parse_pairs, with_system_options
from aoi_experiments.cli.output import figure, say, tell
from aoi_gym.model import System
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

    To resume a run on a rule of your own, give its --system or --network again.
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
    with output.working(partial(_how_to_continue, algorithm, folder, options)) as progress:
        report = partial(progress, f"training {registry.find(algorithm).label}")
        run = aoi_agents.train(algorithm, system, folder, progress=report, **settings)
    if as_json:
        output.print_json(run.as_json())
    else:
        _print_run(run, folder)


def _how_to_continue(algorithm: str, folder: Path, options: SystemOptions) -> str:
    stored = stored_run(folder)
    if stored is None:
        return output.NOTHING_SAVED
    system = [] if is_playable(stored.system) else options.for_own_rules()
    return f"To continue: {output.our_command('train', algorithm, '--out', folder, '--resume', *system)}"


def _print_run(run: Run, folder: Path) -> None:
    score = score_from_json(run.system, run.result or {})
    averages = []
    if score.cost_is_age:
        averages.append(f"average AoI {figure(score.average_aoi)}")
    if not score.cost_is_age or run.system.layout.transmit_costs.any():
        averages.append(f"average cost {figure(score.average_cost, '.4f' if score.cost_is_age else '.6g')}")
    method = "exact" if score.is_exact else "measured"
    say(systems.in_words(run.system))
    say()
    say(f"{registry.find(run.algorithm).label} after {run.steps_taken:,} steps: {method} {', '.join(averages)}")
    _print_gap(score, run.system)
    say(f"Run folder: {folder}")
    say(f"Training logs: {output.tensorboard_command(folder)}")


def _print_gap(score: Score, system: System) -> None:
    if math.isnan(score.gap_percent) and not score.cost_is_age:
        say("There is no gap in percent. `aoi-gym evaluate` says why, and gives it in units of cost where it can.")
        return
    if score.is_exact:
        gap = figure(score.gap_percent, ".3f", "%")
    else:
        gap = output.with_interval(score.gap_percent, score.gap_ci95, ".2f", "%")
    if has_exact_scores(system) and not system.layout.has_hidden_fields:
        say(f"Gap to the optimum: {gap}")
    else:
        say(f"Gap over the lower bound: {gap}")
        say("The true gap is at most that.")
