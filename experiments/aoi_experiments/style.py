"""One look for every plot. Each agent has its own colour, and a marker and dash that tell it apart in grey."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoi_agents import registry
from aoi_agents.storage import atomic
from aoi_experiments import systems
from aoi_gym.model import System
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
_TITLE_WIDTH = 64  # letters that fit above a plot six inches wide

AOI_LABEL = "Average AoI (slots)"
GAP_LABEL = "Gap to the optimum (%)"


def colour(agent: str) -> str:
    return registry.find(agent).look.colour


def look(agent: str, **changes: object) -> dict[str, Any]:
    """Keyword arguments for `Axes.plot`."""
    entry = registry.find_or_users(agent)
    usual = {"color": entry.look.colour, "marker": entry.look.marker, "linestyle": entry.look.dashes}
    return usual | {"label": as_text(entry.label)} | changes


def links_title(links: tuple[float, ...]) -> str:
    return "$(P_1, P_2, P_3)$ = ({:g}, {:g}, {:g})".format(*links)


def system_title(system: System) -> str:
    """What the system is, and beneath that the relay's parameters where it has them."""
    lines = textwrap.wrap(as_text(systems.heading(system)), _TITLE_WIDTH, max_lines=2)
    if relay := system.underlying_relay:
        cost = f", transmit cost {relay.transmit_cost:g}" if relay.transmit_cost else ""
        lines.append(f"$p$ = {relay.p:g}, {links_title(relay.links)}{cost}")
    return "\n".join(lines)


def as_text(words: str) -> str:
    """Users' words, which Matplotlib would read as a formula between two dollar signs."""
    return words.replace("$", r"\$")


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
