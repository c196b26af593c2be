"""The aoi-gym command. It only parses and prints; each command's work is a function in `aoi_experiments`."""

import sys

import typer

from aoi_experiments.cli import analyze, benchmark, evaluate, links, studies, suite, train
from aoi_experiments.cli.output import suit_the_terminal, tell
from aoi_gym import ConvergenceError
from aoi_gym.model import raised_in_rule

app = typer.Typer(
    help="The Age of Information: compare agents with the optimum. To solve and simulate a system, start with analyze.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    benchmark.benchmark,
    analyze.analyze,
    train.train,
    evaluate.evaluate,
    suite.suite,
    studies.sweep,
    studies.figures,
    links.links,
    studies.speed,
):
    app.command()(command)


def main() -> None:
    suit_the_terminal()
    try:
        app(prog_name="aoi-gym")
    except (ValueError, ConvergenceError, OSError) as error:
        if raised_in_rule(error):  # the user needs the traceback into their own code
            raise
        for line in f"Error: {error}".split("\n"):
            tell(line)
        sys.exit(2 if isinstance(error, ValueError) else 1)
