"""The aoi-gym command. It only parses and prints; each command's work is a function in `aoi_experiments`."""

import sys

import typer

from aoi_experiments.cli import agents, analysis, links, studies
from aoi_experiments.cli.output import suit_the_terminal, tell
from aoi_gym import ConvergenceError

app = typer.Typer(
    help="Age of Information over a relay: benchmark agents against closed forms and a certified optimum.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    agents.benchmark,
    analysis.analyze,
    agents.train,
    agents.evaluate,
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
        for line in f"Error: {error}".split("\n"):
            tell(line)
        sys.exit(2 if isinstance(error, ValueError) else 1)
