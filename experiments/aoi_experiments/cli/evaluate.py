"""`aoi-gym evaluate`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument

from aoi_experiments import assessment, targets
from aoi_experiments.cli import output, scores
from aoi_experiments.cli.options import Json, SystemOptions, with_system_options
from aoi_experiments.report import USERS_POLICY


@with_system_options
def evaluate(
    target: Annotated[
        str,
        Argument(metavar="RUN_DIR|MODEL.zip|MODULE:NAME", help="A run folder, a saved model, or an agent to import."),
    ],
    options: SystemOptions,
    as_json: Json = False,
) -> None:
    """Score a policy beside the baselines: exactly where that can be done, and else by measuring it.

    MODEL.zip is a saved Stable-Baselines3 model. Loading a zip can run code, so take only files that you trust.

    A policy that knows the system that it was trained on is scored on that, but for the parameters given here.
    """
    options.relay()  # refuses a bad number before a model is loaded
    with output.working() as progress, _warnings_told():
        system_is_given = options.name is not None or options.file is not None
        policy, own_system = targets.find_policy(target, system_is_given=system_is_given)
        system = options.system(own_system)
        if own_system is None and not options.are_given:
            output.tell("The policy does not tell its system, so it is scored on the default one; see --help.")
        report = assessment.assessment_of(system, policy, progress)
        data = report.as_json()
    if as_json:
        output.print_json(data)
        return
    scores.print_report(report)
    score = report.scores[USERS_POLICY]
    if score.is_exact and score.cost_is_age and not score.note:
        output.say(f"Your policy: peak AoI {score.peak_aoi:.4f}, transmit rate {score.transmit_rate:.4f}.")


@contextmanager
def _warnings_told() -> Iterator[None]:
    """Each is told once, and without the line of our code that it came from."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            for message in dict.fromkeys(str(each.message) for each in caught):
                output.tell(f"Warning: {message}")
