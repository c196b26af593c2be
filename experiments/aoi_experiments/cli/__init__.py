"""The aoi-gym command. It only parses and prints; each command's work is a function in `aoi_experiments`."""

import io
import sys

import typer

from aoi_experiments.cli import agents, deployment, links, studies
from aoi_experiments.cli.output import errors, plain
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
    deployment.analyze,
    agents.train,
    agents.evaluate,
    studies.sweep,
    studies.figures,
    links.links,
    studies.speed,
):
    app.command()(command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a node name's script
    try:
        app(prog_name="aoi-gym")
    except (ValueError, ConvergenceError, OSError) as error:
        errors.print("\n".join(map(plain, f"Error: {error}".split("\n"))), soft_wrap=True)
        sys.exit(2 if isinstance(error, ValueError) else 1)
