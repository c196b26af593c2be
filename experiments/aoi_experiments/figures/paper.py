"""The paper's two comparisons of SP-AoR with RP-AoR."""

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_experiments.figures.numbers import rp_minus_sp
from aoi_gym import RelaySystem, theory

_CONTOUR_STEP = 0.5  # slots of age between two shades
_WEAK = 0.3  # the paper's two values of P2 = P3
_STRONG = 0.8


def draw_difference(figure: Figure) -> list[Row]:
    """RP-AoR's average age less SP-AoR's, over the relay's two links."""
    links = np.linspace(0.2, 1, 41).round(2).tolist()
    difference = np.array([[rp_minus_sp(p_sr, p_rd) for p_sr in links] for p_rd in links])
    lowest = np.floor(difference.min() / _CONTOUR_STEP)
    highest = np.ceil(difference.max() / _CONTOUR_STEP)
    levels = _CONTOUR_STEP * np.arange(lowest, highest + 1)

    figure.set_size_inches(4.8, 3.8)
    axes = figure.subplots()
    # Each side takes the colour of its winner. The labelled contours carry the sign in grey.
    shades = axes.contourf(links, links, difference, levels, cmap="RdBu", norm=TwoSlopeNorm(0, -4, 5))
    contours = axes.contour(links, links, difference, [-1, 1, 2], colors="#333333", linewidths=0.6)
    tie = axes.contour(links, links, difference, [0], colors="black", linewidths=1.8)
    axes.clabel(contours, fmt="%+g")
    axes.clabel(tie, fmt="%g")
    for text, height in (("RP-AoR is better", 0.92), ("SP-AoR is better", 0.355)):
        axes.text(0.62, height, text, ha="center", va="center", bbox={"facecolor": "white", "linewidth": 0, "pad": 2})
    figure.colorbar(shades, label="Average AoI, RP-AoR minus SP-AoR (slots)")
    axes.grid(False)
    axes.set(xlabel="Source-to-relay link $P_2$", ylabel="Relay-to-destination link $P_3$")
    axes.set_title("$p$ = 0.8, $P_1$ = 0.2")
    return [
        {"p_sr": p_sr, "p_rd": p_rd, "rp_minus_sp": float(difference[row, column])}
        for row, p_rd in enumerate(links)
        for column, p_sr in enumerate(links)
    ]


def draw_crossover(figure: Figure) -> list[Row]:
    """Average age against the direct link at p = 1, where SP-AoR never uses the relay."""
    figure.set_size_inches(4.8, 3.6)
    axes = figure.subplots()
    direct_links = np.linspace(0.1, 0.8, 71).round(2).tolist()
    rows: list[Row] = []

    def add_row(series: str, link: float | None, p_sd: float, average: float) -> None:
        rows.append({"series": series, "p_sr_and_p_rd": link, "p_sd": p_sd, "average_aoi": average})

    def add_curve(name: str, link: float | None, averages: list[float], label: str, fill: str) -> None:
        axes.plot(direct_links, averages, markevery=5, markerfacecolor=fill, **style.look(name, label=label))
        for p_sd, average in zip(direct_links, averages, strict=True):
            add_row(name, link, p_sd, average)

    averages = [theory.sp_average_aoi(RelaySystem(1, p_sd)) for p_sd in direct_links]
    add_curve("sp", None, averages, "SP-AoR, any $P_2$ and $P_3$", "none")
    for link, fill in ((_WEAK, "none"), (_STRONG, style.colour("rp"))):
        averages = [theory.rp_average_aoi(RelaySystem(1, p_sd, link, link)) for p_sd in direct_links]
        add_curve("rp", link, averages, f"RP-AoR, $P_2 = P_3$ = {link}", fill)

    arrow = {"arrowstyle": "->", "linewidth": 0.8}
    for link, offset in ((_WEAK, (30, 22)), (_STRONG, (-62, -22))):
        p_sd = theory.crossover_p_sd(link, link)
        average = theory.sp_average_aoi(RelaySystem(1, p_sd))
        axes.annotate(f"$P_1$ = {p_sd:.4f}", (p_sd, average), offset, textcoords="offset points", arrowprops=arrow)
        add_row("crossover", link, p_sd, average)

    axes.set(xlabel="Direct link $P_1$", ylabel=style.AOI_LABEL, ylim=(0, None))
    axes.set_title("A new update in every slot, $p$ = 1")
    axes.legend(handlelength=2.8)
    return rows
