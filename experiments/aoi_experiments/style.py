"""One look for every plot. Each agent has its own colour, and a marker and dash that tell it apart in grey."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoi_agents import registry
from aoi_agents.storage import atomic
from aoi_gym import Network
from aoi_gym.model import Model
from aoi_gym.support import own_settings, survive_foreign_backend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

survive_foreign_backend()

_SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
}
AOI_LABEL, GAP_LABEL = "Average AoI (slots)", "Gap to the optimum (%)"


def colour(agent: str) -> str:
    return registry.find(agent).look.colour


def look(agent: str, **changes: Any) -> dict[str, Any]:
    """Keyword arguments for `Axes.plot`."""
    entry = registry.find(agent)
    usual = {"color": entry.look.colour, "marker": entry.look.marker, "linestyle": entry.look.dashes}
    return usual | {"label": entry.label} | changes


def links_title(links: tuple[float, ...]) -> str:
    return "$(P_1, P_2, P_3)$ = ({:g}, {:g}, {:g})".format(*links)


def system_title(system: Model) -> str:
    if isinstance(system, Network):
        return f"A network of {len(system):,} source{'s' * (len(system) > 1)}"
    cost = f", transmit cost {system.transmit_cost:g}" if system.transmit_cost else ""
    return f"$p$ = {system.p:g}, {links_title(system.links)}{cost}"


@contextmanager
def new_figure(*paths: Path) -> Iterator["Figure"]:
    """A figure in the house style, saved to `paths` at the end. It needs no display."""
    from matplotlib.figure import Figure

    with own_settings(_SETTINGS):
        figure = Figure()
        yield figure
        for path in paths:
            with atomic(path) as file:
                figure.savefig(file, format=path.suffix[1:], dpi=200)
