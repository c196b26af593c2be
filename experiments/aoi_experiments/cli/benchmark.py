"""`aoi-gym benchmark`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from aoi_agents import registry
from aoi_agents.registry import Role
from aoi_experiments import benchmark as job
from aoi_experiments.cli import output, scores
from aoi_experiments.cli.options import Json, Steps, SystemOptions, fresh_folder, parse_number, with_system_options

_ON_NETWORKS = [entry.name for entry in registry.with_role(Role.SCHEDULER, Role.LEARNER)]
_AGENTS_HELP = (
    f"Any of {','.join(job.AGENTS)}; on a network, of {','.join(_ON_NETWORKS)}.  [default: all that can play]"
)


@with_system_options
def benchmark(
    options: SystemOptions,
    agents: Annotated[str | None, Option(metavar="NAMES", help=_AGENTS_HELP)] = None,
    seed: Annotated[int | None, Option(help="For training and simulation.  [default: 0]")] = None,
    steps: Steps = None,
    slots: Annotated[
        str | None, Option(metavar="N", help="Simulated slots for each agent.  [default: 1e7; fewer on a network]")
    ] = None,
    *,
    out: Annotated[Path | None, Option(help="A new or empty folder.  [default: runs/benchmark-TIME]")] = None,
    resume: Annotated[bool, Option("--resume", help="Finish the benchmark in --out, with its own settings.")] = False,
    as_json: Json = False,
) -> None:
    """Train PPO and DQN, and score every agent against the optimum, or a lower bound on it.

    Leaves results.json, results.csv, results.png, and a run folder with TensorBoard logs for each learner.
    """
    names = None if agents is None else agents.lower().replace(",", " ").split()
    numbers = {"seed": seed, "steps": parse_number("steps", steps), "slots": parse_number("slots", slots)}
    with output.working():
        if not resume:
            plan = job.plan_benchmark(options.system(), out or fresh_folder("benchmark"), agents=names, **numbers)
        elif out is None:
            raise ValueError("--resume needs --out DIR, the folder of the benchmark to finish")
        else:
            system = options.system(job.stored_system(out)) if options.are_given else None
            plan = job.plan_resumption(out, system=system, agents=names, **numbers)
    with output.working(partial(_how_to_continue, plan.folder, options)) as progress:
        results = job.run_plan(plan, progress)

    if as_json:
        output.print_json(results.as_json())
    else:
        scores.print_report(results.report)
    where = output.tell if as_json else output.say
    where(f"Results: {plan.folder}")
    if plan.learners:
        where(f"Training logs: {output.tensorboard_command(plan.folder)}")


def _how_to_continue(folder: Path, options: SystemOptions) -> str:
    if not job.is_resumable(folder):
        return output.NOTHING_SAVED
    system = options.for_own_rules() if job.stored_system(folder) is None else []
    again = output.our_command("benchmark", "--resume", "--out", folder, *system)
    return f"The finished agents are in {folder}. To continue: {again}"
