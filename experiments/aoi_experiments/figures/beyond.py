"""Beyond the paper: what the optimal policy does, and what a transmission budget costs."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from aoi_agents.reporting import SPAN, decisions, draw_decisions, legend_entries
from aoi_experiments import roster, style
from aoi_experiments.figures.numbers import LINK_SETS
from aoi_gym import Action, RelaySystem, evaluate, solve

PRICES = (0.0, *np.geomspace(0.05, 300, 60).round(3).tolist())


def draw_optimal_decisions(figure: Figure) -> list[dict[str, Any]]:
    figure.set_size_inches(8.2, 5.8)
    panels, rows = figure.subplots(2, 3).ravel(), []
    for axes, links in zip(panels, LINK_SETS, strict=False):
        system = RelaySystem(0.8, *links)
        chances = decisions(system, solve(system).policy)
        draw_decisions(axes, chances, style.links_title(links))
        c = roster.BASELINES["ratio"](system).c  # type: ignore[attr-defined]
        look = style.look("ratio", marker="", linewidth=2, label="Ratio-AoR forwards\non and below this line")
        axes.plot([0, SPAN + 1], [0, min(c, 1e6) * (SPAN + 1)], scalex=False, scaley=False, **look)
        for lag, gain in np.argwhere(np.isfinite(chances[..., 0])).tolist():
            state = {"s": 0, "r": lag, "d": lag + gain, "action": Action(chances[lag, gain].argmax()).name}
            rows.append({"p": system.p, "p_sd": links[0], "p_sr": links[1], "p_rd": links[2], **state, "ratio_c": c})
    panels[-1].axis("off")
    title = "The optimal action at $p$ = 0.8,\njust after an arrival"
    panels[-1].legend(handles=[*legend_entries()[:2], panels[0].lines[0]], loc="center", title=title)
    return rows


def draw_frontier(figure: Figure) -> list[dict[str, Any]]:
    """The optimum at each price of a transmission is a point of the frontier, and mixtures fill the lines between."""
    system = RelaySystem()
    figure.set_size_inches(5.2, 3.8)
    axes = figure.subplots()
    optima = [solve(replace(system, transmit_cost=price)) for price in PRICES]
    rows: list[dict[str, Any]] = [
        {"agent": "optimal", "price": price, "transmit_rate": best.transmit_rate, "average_aoi": best.average_aoi}
        for price, best in zip(PRICES, optima, strict=True)
    ]
    points = [(row["transmit_rate"], row["average_aoi"]) for row in rows]
    axes.plot(*np.transpose(points), **style.look("optimal", marker="", label="Optimal frontier"))
    for name in ("sp", "rp", "ratio", "direct", "greedy", "random"):
        result = evaluate(system, roster.BASELINES[name](system))
        look = style.look(name, linestyle="", markersize=6, markerfacecolor="none", markeredgewidth=1.3)
        axes.plot(result.transmit_rate, result.average_aoi, **look)
        rows.append({"agent": name, "transmit_rate": result.transmit_rate, "average_aoi": result.average_aoi})
    axes.set(xlabel="Transmit rate (share of slots)", ylabel=style.AOI_LABEL, title=style.system_title(system))
    axes.set(xlim=(0.15, 1.02), ylim=(4, 12))
    axes.legend(ncols=2)
    return rows
