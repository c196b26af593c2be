"""The report's pictures, as SVG. They call the algorithm "This run", so that no text of the user's is in them."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aoi_experiments import style
from aoi_experiments.suite.baselines import BEST_RULE
from aoi_experiments.suite.report import Report
from aoi_experiments.suite.results import Results, TaskResult

Look = dict[str, Any]

_OWN_LOOK: Look = {"color": "#b2182b", "marker": "o", "linestyle": "-", "label": "This run", "markersize": 6}
_RULE_LOOK: Look = {"color": "#333333", "marker": "s", "linestyle": "--", "label": "Best rule"}
_LINEAR_BELOW = 0.1  # percent; the axes are logarithmic above it
_HIGHEST_GAP = 1000  # percent; anything worse, or infinite, is drawn here
_LOWEST_RATIO = 0.7  # of a cost to the reference. Only a fresh start is below that
_ROW_FILL = 0.7  # the part of a task's row over which the agents are spread


def gaps_chart(report: Report) -> bytes:
    """Each task's gap with its interval, beside the baselines'."""
    tasks = list(report.results.tasks)
    sides = list(_sides(report))
    with style.new_figure() as figure:
        figure.set_size_inches(7.5, 1.3 + 0.62 * len(tasks))
        axes = figure.subplots()
        for place, (results, look) in enumerate(sides):
            offset = _ROW_FILL * ((place + 0.5) / len(sides) - 0.5)
            for row, task in enumerate(tasks):
                if task in results.tasks:
                    _draw_gap(axes, results.tasks[task], row + offset, look)
        for row in range(0, len(tasks), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", zorder=0)
        axes.set_yticks(range(len(tasks)), [f"{task}\n({report.results.tasks[task].reference_kind})" for task in tasks])
        axes.set_ylim(len(tasks) - 0.5, -0.5)
        axes.grid(axis="y", visible=False)
        axes.set_xscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
        axes.set_xlim(-0.2 * _LINEAR_BELOW, 1.3 * _HIGHEST_GAP)
        ticks = [0, 0.1, 1, 10, 100, _HIGHEST_GAP]
        axes.set_xticks(ticks, [*(f"{tick:g}" for tick in ticks[:-1]), f"≥ {_HIGHEST_GAP}"])
        axes.set_xlabel("Gap over the reference (%). Lower is better")
        handles = [Line2D([], [], **_changed(look, linestyle="")) for _, look in sides]
        figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), columnspacing=1)
        return _as_svg(figure)


def curves_chart(report: Report, task: str) -> bytes | None:
    """A line for each of this run's seeds, and for the first seed of each baseline. None if this run has no curve."""
    own = [run.curve for run in report.results.tasks[task].runs if len(run.curve) > 1]
    if not own:
        return None
    with style.new_figure() as figure:
        figure.set_size_inches(6.4, 2.5)
        axes = figure.subplots()
        for results, look in _sides(report):
            if task not in results.tasks:
                continue
            curves = own if results is report.results else [results.tasks[task].runs[0].curve]
            for number, curve in enumerate(filter(None, curves)):
                slots, gaps = np.transpose(curve)
                axes.plot(slots, 1 + gaps / 100, **_changed(look, marker="", label=None if number else look["label"]))
        axes.axhline(1, color="#777777", linewidth=0.8)
        axes.set_xscale("log")
        axes.set_yscale("log", base=2)
        axes.set_ylim(bottom=_LOWEST_RATIO)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(xlabel="Slots played in training", ylabel="Cost over the reference")
        figure.legend(loc="outside right center")
        return _as_svg(figure)


def _sides(report: Report) -> Iterator[tuple[Results, Look]]:
    yield report.results, _OWN_LOOK
    for name in report.comparisons:
        yield report.baselines[name], _RULE_LOOK if name == BEST_RULE else style.look(name)


def _changed(look: Look, **changes: object) -> Look:
    return look | changes


def _draw_gap(axes: Axes, result: TaskResult, height: float, look: Look) -> None:
    low, high = np.minimum(result.interval, _HIGHEST_GAP)
    axes.plot([low, high], [height, height], color=look["color"])
    gap = result.gap_percent if math.isfinite(result.gap_percent) else _HIGHEST_GAP
    axes.plot(np.clip(gap, 0, _HIGHEST_GAP), height, **look)


def _as_svg(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None})
    return content.getvalue()
