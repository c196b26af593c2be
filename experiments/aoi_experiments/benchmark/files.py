"""A benchmark's CSV files and its plot."""

import math
from pathlib import Path

from aoi_agents.scoring import Score
from aoi_experiments.csvfile import write_csv
from aoi_experiments.report import Report

_ROOM_FOR_TEXT = 0.3  # to the right of the longest bar, as a share of the axis


def write_tables_and_plot(folder: Path, report: Report) -> None:
    write_csv(folder / "results.csv", [_agent_row(name, score) for name, score in report.scores.items()])
    if source_rows := _source_rows(report):
        write_csv(folder / "sources.csv", source_rows)
    _plot(folder / "results.png", report)


def _agent_row(name: str, score: Score) -> dict[str, object]:
    single_values = {key: value for key, value in score.as_json().items() if not isinstance(value, list)}
    return {"agent": name, **single_values}


def _source_rows(report: Report) -> list[dict[str, object]]:
    system = report.system
    rows = []
    for agent, score in report.scores.items():
        for source, share in enumerate(score.source_share):
            row = {"agent": agent, "source": system.names[source], "weight": system.weights[source]}
            if score.source_aoi:
                row["average_aoi"] = score.source_aoi[source]
            rows.append(row | {"share": share})
    return rows


def _plot(path: Path, report: Report) -> None:
    """A bar for each agent's average cost, and a dotted line at the reference."""
    from aoi_experiments import style

    with style.new_figure(path) as figure:
        figure.set_size_inches(6, 1.1 + 0.32 * len(report.scores))
        axes = figure.subplots()
        for row, (name, score) in enumerate(report.scores.items()):
            length = score.average_cost if math.isfinite(score.average_cost) else 0
            axes.barh(row, length, color=style.colour(name), height=0.65)
            axes.text(max(length, 0), row, f" {_bar_text(score, report.cost_format)}", va="center")
        if report.reference:
            axes.axvline(report.reference.value, color="#888888", linestyle=":")
        labels = [_bar_label(report.label(name), score) for name, score in report.scores.items()]
        axes.set_yticks(range(len(labels)), labels)
        left, right = axes.get_xlim()
        has_negative_cost = any(score.average_cost < 0 for score in report.scores.values())
        left = left if has_negative_cost else 0
        axes.set_xlim(left, max(right, 0) + _ROOM_FOR_TEXT * (right - left))
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.grid(False, axis="y")
        axes.set(xlabel=_axis_label(report), title=style.system_title(report.system))


def _bar_label(label: str, score: Score) -> str:
    return f"{label}\n(reads hidden fields)" if score.reads_hidden_fields else label


def _bar_text(score: Score, cost_format: str) -> str:
    if math.isinf(score.average_cost):
        return "infinite"
    if math.isnan(score.average_cost):
        return "out of the exact engine's reach"
    cost = format(score.average_cost, cost_format)
    if not math.isnan(score.gap_percent):
        return f"{cost} ({score.gap_percent:+.2f}%)"
    if not math.isnan(score.gap_cost):
        return f"{cost} ({score.gap_cost:+{cost_format}})"
    return cost


def _axis_label(report: Report) -> str:
    method = "Exact" if report.is_exact else "Simulated"
    quantity = "average AoI in slots" if report.cost_is_age and not report.has_transmit_cost else "average cost"
    if report.reference is None:
        return f"{method} {quantity}"
    gap = "gap to the optimum" if report.reference.is_optimum else "gap over the lower bound"
    return f"{method} {quantity} ({gap})"
