"""The commands that train and score agents."""

import math
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import aoi_agents
from aoi_agents.learning import ALGORITHMS, DESCRIPTION, Run, hyperparameters
from aoi_experiments import assessment, shell, targets
from aoi_experiments import benchmark as main_job
from aoi_experiments.benchmark.settings import read_settings
from aoi_experiments.cli import output, scores
from aoi_experiments.cli.options import (
    PRD,
    PSD,
    PSR,
    Cost,
    Json,
    NetworkFile,
    P,
    Sources,
    fresh_folder,
    model_from,
    parse_number,
)
from aoi_experiments.cli.output import figure, say, tell
from aoi_experiments.roster import LABELS, SCHEDULERS
from aoi_gym import Network
from aoi_gym.model import as_network
from aoi_gym.support import checks

_AGENTS_HELP = (
    f"Any of {','.join(main_job.AGENTS)}; on a network, of {','.join([*SCHEDULERS, *ALGORITHMS])}.  [default: all]"
)
Steps = Annotated[
    str | None, Option(metavar="N", help="Training steps, rounded up to whole updates.  [default: tuned]")
]


def benchmark(
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    network: NetworkFile = None,
    sources: Sources = None,
    agents: Annotated[str | None, Option(metavar="NAMES", help=_AGENTS_HELP)] = None,
    seed: Annotated[int | None, Option(help="For training and simulation.  [default: 0]")] = None,
    steps: Steps = None,
    slots: Annotated[
        str | None, Option(metavar="N", help="Simulated slots for each agent.  [default: 1e7; fewer on a network]")
    ] = None,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/benchmark-TIME]")] = None,
    resume: Annotated[bool, Option("--resume", help="Finish the benchmark in --out, with its own settings.")] = False,
    as_json: Json = False,
) -> None:
    """Train PPO and DQN, and score every agent against the optimum, or a network's lower bound.

    Leaves results.json, results.csv, results.png, and a run folder with TensorBoard logs for each learner.
    """
    if resume and out is None:
        raise ValueError("--resume needs --out DIR, the folder of the benchmark to finish")
    folder = checks.path(out or fresh_folder("benchmark"))
    numbers = {
        name: parse_number(name, text) for name, text in {"steps": steps, "slots": slots}.items() if text is not None
    }
    given: dict[str, Any] = numbers | ({} if seed is None else {"seed": seed})
    names = None if agents is None else agents.lower().replace(",", " ").split()
    stored = read_settings(folder, names)[0] if resume else None
    system = model_from(
        p, p_sd, p_sr, p_rd, transmit_cost, file=network, sources=sources, base=stored.system if stored else None
    )
    if stored:
        differing = [name for name, value in (given | {"system": system}).items() if getattr(stored, name) != value]
        if differing := differing + ["agents"] * bool(names and set(names) != set(stored.agents)):
            raise ValueError(f"cannot resume {folder} with other settings: {', '.join(differing)}; give only --out")
    again = shell.command("aoi-gym", "benchmark", "--resume", "--out", folder)
    with output.working(f"The finished agents are in {folder}. To continue: {again}") as progress:
        if resume:
            results = main_job.resume_benchmark(folder, agents=names, progress=progress)
        else:
            results = main_job.benchmark(system, folder, agents=names, progress=progress, **given)
    output.print_json(results) if as_json else scores.print_report(results)
    where = tell if as_json else say
    where(f"Results: {folder}")
    if set(ALGORITHMS) & set(results["agents"]):
        where(f"Training logs: {output.tensorboard_command(folder)}")


def train(
    algorithm: Annotated[str, Argument(metavar="ppo|dqn", help="The learner.")],
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    network: NetworkFile = None,
    sources: Sources = None,
    seed: Annotated[int | None, Option(help="The same seed gives the same weights.  [default: 0]")] = None,
    steps: Steps = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Override a hyperparameter; may be repeated.")
    ] = None,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/ppo or runs/dqn]")] = None,
    resume: Annotated[bool, Option("--resume", help="Continue the run in --out, with its own settings.")] = False,
    as_json: Json = False,
) -> None:
    """Train one agent into a run folder, and give its gap."""
    algorithm = algorithm.lower()
    pairs = [change.partition("=")[::2] for change in changes or []] + ([] if steps is None else [("steps", steps)])
    overrides = {name.strip(): parse_number(name, text) for name, text in pairs}
    folder, base = checks.path(out or Path("runs", algorithm)), None
    if resume and (folder / DESCRIPTION).exists():
        stored = Run.read(folder)
        base, seed = stored.system, stored.seed if seed is None else seed
    system = model_from(p, p_sd, p_sr, p_rd, transmit_cost, file=network, sources=sources, base=base)
    if base and stored.algorithm == algorithm and type(base) is type(system):
        overrides = stored.hyperparameters | overrides
    hyperparameters(algorithm, overrides, system)  # refuses bad input before torch loads
    if resume and not base:
        tell(f"There is no run to resume in {folder}, so a new run is starting, on {scores.in_words(system)}.")
    again = shell.command("aoi-gym", "train", algorithm, "--out", folder, "--resume")
    with output.working(f"To continue: {again}") as progress:
        report = partial(progress, f"training {LABELS[algorithm]}")
        run = aoi_agents.train(
            algorithm, system, folder, seed=seed or 0, overrides=overrides, resume=resume, progress=report
        )
    if as_json:
        return output.print_json(run.as_json())
    aoi, cost, gap, interval = (
        value if isinstance(value := (run.result or {}).get(name), float) else math.nan
        for name in ("average_aoi", "average_cost", "gap_percent", "gap_ci95")
    )
    say(scores.in_words(system))
    say()
    with_cost = f", average cost {figure(cost)}" * any(each.transmit_cost for each in as_network(system).sources)
    kind = "measured" if isinstance(system, Network) else "exact"
    say(f"{LABELS[algorithm]} after {run.steps_taken:,} steps: {kind} average AoI {figure(aoi)}{with_cost}")
    if isinstance(system, Network):
        say(f"Gap over the lower bound: {figure(gap, '.2f', '%')} ± {figure(interval, '.2f')}")
        say("The true gap is at most that.")
    else:
        say(f"Gap to the optimum: {figure(gap, '.3f', '%')}")
    say(f"Run folder: {folder}")
    say(f"Training logs: {output.tensorboard_command(folder)}")


def evaluate(
    target: Annotated[
        str,
        Argument(metavar="RUN_DIR|MODEL.zip|MODULE:NAME", help="A run folder, a saved model, or an agent to import."),
    ],
    p: P = None,
    p_sd: PSD = None,
    p_sr: PSR = None,
    p_rd: PRD = None,
    transmit_cost: Cost = None,
    network: NetworkFile = None,
    sources: Sources = None,
    as_json: Json = False,
) -> None:
    """Score a policy beside the baselines: exactly where that can be done, and else by measuring it.

    MODEL.zip is a saved Stable-Baselines3 model. Loading a zip can run code, so take only files that you trust.

    A policy that knows the system that it was trained on is scored on that, but for the parameters given here.
    """
    texts = p, p_sd, p_sr, p_rd, transmit_cost
    system = model_from(*texts, file=network, sources=sources)  # refuses bad input before anything is imported
    with output.working() as progress:
        policy, own = targets.find_policy(target)
        if own and not network:
            system = model_from(*texts, file=None, sources=sources, base=own)
        elif not (network or sources or any(texts)):
            tell("The policy does not tell its system, so it is scored on the default one; see --help.")
        report = assessment.assess(system, policy, progress=progress)
    if as_json:
        return output.print_json(report)
    scores.print_report(report)
    if not (score := report["agents"]["policy"])["note"] and "peak_aoi" in score:
        say(f"Your policy: peak AoI {score['peak_aoi']:.4f}, transmit rate {score['transmit_rate']:.4f}.")
