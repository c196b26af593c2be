"""Each scheduler's gap over the lower bound, against the number of sources."""

from typing import Any

from matplotlib.figure import Figure

from aoi_agents.scoring import score
from aoi_experiments import roster, style
from aoi_experiments.figures.mixed import mixed_network
from aoi_gym import Network, RelaySystem

SIZES = (3, 4, 6, 10, 30, 100)
_FAMILIES = {
    "Copies of the default system": lambda size: Network([RelaySystem()] * size),
    "Mixed sources and weights": mixed_network,
}
_SLOTS = 10**6


def draw(figure: Figure) -> list[dict[str, Any]]:
    figure.set_size_inches(7.5, 3.4)
    rows: list[dict[str, Any]] = []
    for axes, (family, make) in zip(figure.subplots(1, 2, sharey=True), _FAMILIES.items(), strict=True):
        for network in map(make, SIZES):
            for name, scheduler in roster.SCHEDULERS.items():
                result = score(network, scheduler(network), _SLOTS)
                gap = {"gap_percent": result.gap_percent, "ci95": result.gap_ci95}
                rows.append({"family": family, "sources": len(network), "agent": name, **gap})
        for name in roster.SCHEDULERS:
            own = [row for row in rows if (row["family"], row["agent"]) == (family, name)]
            axes.errorbar(SIZES, [row["gap_percent"] for row in own], [row["ci95"] for row in own], **style.look(name))
        axes.set(xscale="log", yscale="log", xlabel="Sources", title=family)
        axes.set_xticks(SIZES, map(str, SIZES))
        axes.yaxis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("Gap over the price bound (%)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return rows
