"""Beyond the paper: what the optimal policy does, and what a transmission budget costs."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_agents import RatioAoR, registry
from aoi_agents.reporting import SPAN, decisions, draw_decisions, legend_entries
from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_experiments.figures.numbers import LINK_SETS
from aoi_gym import Action, RelaySystem, evaluate, solve

PRICES = (0.0, *np.geomspace(0.05, 300, 60).round(3).tolist())  # the highest takes the frontier off the left edge
_VERTICAL = 1e6  # the slope that stands for c = ∞
_PROTOCOLS = ("sp", "rp", "ratio", "direct", "greedy", "random")


def draw_optimal_decisions(figure: Figure) -> list[Row]:
    """A map for each set of links, and the legend in the place of the sixth."""
    figure.set_size_inches(8.2, 5.8)
    *panels, legend = figure.subplots(2, 3).flat
    rows = []
    for axes, links in zip(panels, LINK_SETS, strict=False):
        rows += _draw_map(axes, RelaySystem(0.8, *links))
    broadcast, forward, *_ = legend_entries()
    boundary = panels[0].lines[0]
    title = "The optimal action at $p$ = 0.8,\njust after an arrival"
    legend.axis("off")
    legend.legend(handles=[broadcast, forward, boundary], loc="center", title=title)
    return rows


def _draw_map(axes: Axes, system: RelaySystem) -> list[Row]:
    chances = decisions(system, solve(system).policy)  # by r − s, then by d − r, then by action
    draw_decisions(axes, chances, style.links_title(system.links))

    c = RatioAoR.tuned(system).c
    edge = SPAN + 1
    look = style.look("ratio", marker="", linewidth=2, label="Ratio-AoR forwards\non and below this line")
    axes.plot([0, edge], [0, min(c, _VERTICAL) * edge], scalex=False, scaley=False, **look)

    parameters = {"p": system.p, "p_sd": system.p_sd, "p_sr": system.p_sr, "p_rd": system.p_rd}
    rows: list[Row] = []
    for lag, gain in np.argwhere(np.isfinite(chances[..., 0])).tolist():
        action = Action(chances[lag, gain].argmax())
        rows.append({**parameters, "s": 0, "r": lag, "d": lag + gain, "action": action.name, "ratio_c": c})
    return rows


def draw_frontier(figure: Figure) -> list[Row]:
    """The optimum at each price of a transmission is a point of the frontier, and mixtures fill the lines between."""
    system = RelaySystem()
    figure.set_size_inches(5.2, 3.8)
    axes = figure.subplots()
    rows: list[Row] = []

    optima = [solve(replace(system, transmit_cost=price)) for price in PRICES]
    rates = [best.transmit_rate for best in optima]
    averages = [best.average_aoi for best in optima]
    axes.plot(rates, averages, **style.look("optimal", marker="", label="Optimal frontier"))
    for price, rate, average in zip(PRICES, rates, averages, strict=True):
        rows.append({"agent": "optimal", "price": price, "transmit_rate": rate, "average_aoi": average})

    for name in _PROTOCOLS:
        result = evaluate(system, registry.find(name).make(system))
        look = style.look(name, linestyle="", markersize=6, markerfacecolor="none", markeredgewidth=1.3)
        axes.plot(result.transmit_rate, result.average_aoi, **look)
        rows.append({"agent": name, "transmit_rate": result.transmit_rate, "average_aoi": result.average_aoi})

    axes.set(xlabel="Transmit rate (share of slots)", ylabel=style.AOI_LABEL, title=style.system_title(system))
    axes.set(xlim=(0.15, 1.02), ylim=(4, 12))
    axes.legend(ncols=2)
    return rows
