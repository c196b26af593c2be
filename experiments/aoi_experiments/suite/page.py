"""The report as one HTML page that needs no other file. The template escapes all that is put into it."""

import base64
from importlib.resources import files

import jinja2

import aoi_gym
from aoi_experiments.suite import charts, words
from aoi_experiments.suite.baselines import BEST_RULE
from aoi_experiments.suite.report import Report
from aoi_gym.tasks import PURPOSES


def page_of(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string((files(__package__) / "page.html").read_text(encoding="utf-8"))
    curves = {task: charts.curves_chart(report, task) for task in report.results.tasks}
    return template.render(
        report=report,
        purposes=PURPOSES,
        words=words,
        best_rule=BEST_RULE,
        version=aoi_gym.__version__,
        gaps_chart=_as_address(charts.gaps_chart(report)),
        curves={task: _as_address(chart) for task, chart in curves.items() if chart},
    )


def _as_address(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
