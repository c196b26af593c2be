"""A benchmark's CSV files and its plot."""

import math
from pathlib import Path
from typing import Any

from aoi_experiments.csvfile import write_csv
from aoi_experiments.roster import LABELS
from aoi_gym import Network
from aoi_gym.model import Model, as_network


def write_tables_and_plot(folder: Path, model: Model, results: dict[str, Any]) -> None:
    scores = results["agents"]
    flat = ({key: value for key, value in row.items() if not isinstance(value, list)} for row in scores.values())
    write_csv(folder / "results.csv", [{"agent": name, **row} for name, row in zip(scores, flat, strict=True)])
    if isinstance(model, Network):
        rows = [
            {"agent": agent, "source": name, "weight": weight, "average_aoi": aoi, "share": share}
            for agent, own in scores.items()
            for name, weight, aoi, share in zip(
                model.names, model.weights, own["source_aoi"], own["source_share"], strict=True
            )
        ]
        write_csv(folder / "sources.csv", rows)
    _plot(folder / "results.png", model, results)


def _plot(path: Path, model: Model, results: dict[str, Any]) -> None:
    from aoi_experiments import style

    scores, charged = results["agents"], any(source.transmit_cost for source in as_network(model).sources)
    quantity = "average cost" if charged else "average AoI in slots"
    if isinstance(model, Network):
        key, best, label = (
            "average_cost",
            results["lower_bound"]["lower"],
            f"Simulated {quantity} (gap over the lower bound)",
        )
    else:
        key, best, label = "exact_cost", results["optimum"]["average_cost"], f"Exact {quantity} (gap to the optimum)"
    with style.new_figure(path) as figure:
        figure.set_size_inches(6, 1.1 + 0.32 * len(scores))
        axes = figure.subplots()
        for row, (name, score) in enumerate(scores.items()):
            if math.isfinite(cost := score[key]):
                axes.barh(row, cost, color=style.colour(name), height=0.65)
                text = f" {cost:.4f} ({score['gap_percent']:+.2f}%)"
            else:
                text = " infinite" if math.isinf(cost) else " out of the exact engine's reach"
            axes.text(cost if math.isfinite(cost) else 0, row, text, va="center")
        if math.isfinite(best):
            axes.axvline(best, color="#888888", linestyle=":")
        axes.set_yticks(range(len(scores)), [LABELS[name] for name in scores])
        axes.set_xlim(0, axes.get_xlim()[1] * 1.3)
        axes.set_ylim(len(scores) - 0.4, -0.6)
        axes.grid(False, axis="y")
        axes.set(xlabel=label, title=style.system_title(model))
