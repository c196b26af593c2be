"""A sweep's picture: each agent's gap, system by system where their names fit, and else as a distribution."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from aoi_agents import registry
from aoi_experiments import style
from aoi_experiments.sweep.summary import Means

_MOST_NAMED_SYSTEMS = 20  # what fits on a page
_LONGEST_NAME = 60  # letters; leaves half of the width to the plot
_ROW_FILL = 0.6  # the part of a system's row over which its agents are spread
_LINEAR_BELOW = 0.01  # percent; the axis is logarithmic above it
_MARGIN = 0.002  # percent; keeps a gap of 0 off the axis
_LEGEND_COLUMNS = 5


class Point(NamedTuple):
    row: int
    """The number of its system."""
    gap: float
    ci95: float


def plot_gaps(path: Path, means: Sequence[Means]) -> None:
    rows: dict[object, int] = {}
    titles = []
    points = defaultdict(list)
    for each in means:
        system = (each.cell.name, each.cell.system)
        if system not in rows:
            rows[system] = len(rows)
            titles.append(style.as_text(each.cell.name[:_LONGEST_NAME]) or style.system_title(each.cell.system))
        gap, ci95 = each.columns["gap_percent"]
        points[each.cell.agent].append(Point(rows[system], math.nan if gap is None else gap, ci95 or 0))

    # A sweep's gaps are over a bound wherever it has a network or fields that agents do not see.
    has_bounds = any(each.cell.name or each.cell.system.layout.has_hidden_fields for each in means)
    quantity = "Gap over the lower bound (%)" if has_bounds else style.GAP_LABEL
    with style.new_figure(path) as figure:
        axes = figure.subplots()
        if len(titles) <= _MOST_NAMED_SYSTEMS:
            figure.set_size_inches(7, 1.7 + 0.4 * len(titles))
            _draw_by_system(axes, points, titles)
            axes.set_xlabel(f"{quantity}: mean over seeds, with 95% interval")
        else:
            figure.set_size_inches(7, 3.8)
            _draw_distributions(axes, points)
            axes.set_xlabel(f"{quantity}: mean over seeds")
        _scale_gap_axis(axes, [point.gap for own in points.values() for point in _finite(own)])
        if points:
            figure.legend(loc="outside upper center", ncols=min(len(points), _LEGEND_COLUMNS))


def _draw_by_system(axes: Axes, points: dict[str, list[Point]], titles: list[str]) -> None:
    for place, (agent, own) in enumerate(points.items()):
        shown = _finite(own)
        heights = [point.row + _ROW_FILL * place / len(points) for point in shown]
        look = style.look(agent, linestyle="", label=_label(agent, own))
        axes.errorbar([point.gap for point in shown], heights, xerr=[point.ci95 for point in shown], **look)
    axes.set_yticks(np.arange(len(titles)) + 0.25, titles)
    axes.set_ylim(len(titles), -0.4)


def _draw_distributions(axes: Axes, points: dict[str, list[Point]]) -> None:
    for agent, own in points.items():
        gaps = sorted(point.gap for point in _finite(own))
        shares = np.arange(1, len(gaps) + 1) / len(own)
        axes.step(gaps, shares, where="post", **style.look(agent, markevery=0.1, label=_label(agent, own)))
    axes.set_ylabel("Share of systems within the gap")


def _scale_gap_axis(axes: Axes, gaps: list[float]) -> None:
    """A sampled gap can be below 0, so the axis is linear around 0."""
    axes.set_xscale("symlog", linthresh=_LINEAR_BELOW)
    axes.xaxis.set_major_formatter("{x:g}")
    left = min(-_MARGIN, 1.5 * min(gaps, default=0))
    right = 1.3 * max(axes.get_xlim()[1], _MARGIN)
    axes.set_xlim(left, right)


def _finite(points: list[Point]) -> list[Point]:
    return [point for point in points if math.isfinite(point.gap)]


def _label(agent: str, points: list[Point]) -> str:
    label = style.as_text(registry.find_or_users(agent).label)
    left_out = len(points) - len(_finite(points))
    return f"{label} ({left_out} not finite)" if left_out else label
