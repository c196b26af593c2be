"""The paper's two comparisons of SP-AoR with RP-AoR."""

from typing import Any

import numpy as np
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure

from aoi_experiments import roster, style
from aoi_experiments.figures.numbers import rp_minus_sp
from aoi_gym import RelaySystem, theory


def draw_difference(figure: Figure) -> list[dict[str, Any]]:
    links = np.linspace(0.2, 1, 41).round(2).tolist()
    rows = [{"p_sr": p_sr, "p_rd": p_rd, "rp_minus_sp": rp_minus_sp(p_sr, p_rd)} for p_rd in links for p_sr in links]
    difference = np.reshape([row["rp_minus_sp"] for row in rows], (len(links), -1))
    figure.set_size_inches(4.8, 3.8)
    axes = figure.subplots()
    levels = np.arange(np.floor(2 * difference.min()), np.ceil(2 * difference.max()) + 1) / 2
    # Each side takes the colour of its winner. The labelled contours carry the sign in grey.
    filled = axes.contourf(links, links, difference, levels, cmap="RdBu", norm=TwoSlopeNorm(0, -4, 5))
    axes.clabel(axes.contour(links, links, difference, [-1, 1, 2], colors="#333333", linewidths=0.6), fmt="%+g")
    axes.clabel(axes.contour(links, links, difference, [0], colors="black", linewidths=1.8), fmt="%g")
    for text, height in (("RP-AoR is better", 0.92), ("SP-AoR is better", 0.355)):
        axes.text(0.62, height, text, ha="center", va="center", bbox={"facecolor": "white", "linewidth": 0, "pad": 2})
    figure.colorbar(filled, label="Average AoI, RP-AoR minus SP-AoR (slots)")
    axes.grid(False)
    axes.set(
        xlabel="Source-to-relay link $P_2$", ylabel="Relay-to-destination link $P_3$", title="$p$ = 0.8, $P_1$ = 0.2"
    )
    return rows


def draw_crossover(figure: Figure) -> list[dict[str, Any]]:
    figure.set_size_inches(4.8, 3.6)
    axes, rows = figure.subplots(), []
    direct = np.linspace(0.1, 0.8, 71).round(2).tolist()
    for name, link, face in (("sp", 0.3, "none"), ("rp", 0.3, "none"), ("rp", 0.8, style.colour("rp"))):
        averages = [roster.CLOSED_FORMS[name](RelaySystem(1, p_sd, link, link)) for p_sd in direct]
        label = f"RP-AoR, $P_2 = P_3$ = {link}" if name == "rp" else "SP-AoR, any $P_2$ and $P_3$"
        axes.plot(direct, np.array(averages), markevery=5, markerfacecolor=face, **style.look(name, label=label))
        series = {"series": name, "p_sr_and_p_rd": link if name == "rp" else None}
        rows += [
            series | {"p_sd": p_sd, "average_aoi": average} for p_sd, average in zip(direct, averages, strict=True)
        ]
    for link, offset in ((0.3, (30, 22)), (0.8, (-62, -22))):
        p_sd = theory.crossover_p_sd(link, link)
        average = theory.sp_average_aoi(RelaySystem(1, p_sd, link, link))
        arrow = {"arrowstyle": "->", "linewidth": 0.8}
        axes.annotate(f"$P_1$ = {p_sd:.4f}", (p_sd, average), offset, textcoords="offset points", arrowprops=arrow)
        rows.append({"series": "crossover", "p_sr_and_p_rd": link, "p_sd": p_sd, "average_aoi": average})
    axes.set(
        xlabel="Direct link $P_1$", ylabel=style.AOI_LABEL, title="A new update in every slot, $p$ = 1", ylim=(0, None)
    )
    axes.legend(handlelength=2.8)
    return rows
