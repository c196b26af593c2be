"""Each scheduler's gap over the lower bound, against the number of sources."""

from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_agents import registry
from aoi_agents.scoring import score
from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_experiments.figures.mixed import mixed_network
from aoi_gym import Network, RelaySystem

SIZES = (3, 4, 6, 10, 30, 100)
SLOTS = 10**6  # of each simulated point


def _equal_network(sources: int) -> Network:
    return Network([RelaySystem()] * sources)


def draw(figure: Figure) -> list[Row]:
    figure.set_size_inches(7.5, 3.4)
    left, right = figure.subplots(1, 2, sharey=True)
    rows = _draw_family(left, "Copies of the default system", _equal_network)
    rows += _draw_family(right, "Mixed sources and weights", mixed_network)
    left.set_ylabel("Gap over the lower bound (%)")
    lines, labels = left.get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside upper center", ncols=len(labels))
    return rows


def _draw_family(axes: Axes, family: str, network_of: Callable[[int], Network]) -> list[Row]:
    schedulers = registry.with_role(registry.Role.SCHEDULER)
    scores = {}
    for size in SIZES:  # size by size, so that each bound is found once
        network = network_of(size)
        for entry in schedulers:
            scores[size, entry.name] = score(network, entry.make(network), SLOTS)

    for entry in schedulers:
        gaps = [scores[size, entry.name].gap_percent for size in SIZES]
        intervals = [scores[size, entry.name].gap_ci95 or 0 for size in SIZES]
        axes.errorbar(SIZES, gaps, intervals, **style.look(entry.name))
    axes.set(xscale="log", yscale="log", xlabel="Sources", title=family)
    axes.set_xticks(SIZES, map(str, SIZES))
    axes.yaxis.set_major_formatter("{x:g}")
    return [
        {"family": family, "sources": size, "agent": name, "gap_percent": result.gap_percent, "ci95": result.gap_ci95}
        for (size, name), result in scores.items()
    ]
