"""A picture of what a policy does."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from aoi_gym import RelaySystem
from aoi_gym.policies import CheckedPolicy

SPAN = 15
# Light, dark and middle, so that they stay apart in grey.
_COLOURS = {"broadcast ($O_S$)": "#f6d58a", "forward ($O_R$)": "#1b4f86", "wait ($O_N$)": "#a0a0a0"}


def decisions(system: RelaySystem, policy: Any, s: int = 0) -> NDArray[np.float64]:
    """The action probabilities at [r − s, d − r], for both from 0 to `SPAN`. NaN where there is no such state."""
    lag, gain = np.indices((SPAN + 1, SPAN + 1))
    ages = np.stack([np.full_like(lag, s), s + lag, s + lag + gain], axis=-1)
    exists = ages[..., 1] >= 1
    chances = np.full(ages.shape, np.nan)
    chances[exists] = CheckedPolicy(policy, system)(ages[exists])
    return chances


def draw_decisions(axes: Axes, chances: NDArray[np.float64], title: str) -> None:
    colours = np.nan_to_num(chances @ np.array([to_rgb(colour) for colour in _COLOURS.values()]), nan=1.0)
    axes.imshow(colours.clip(0, 1), origin="lower")
    ticks = range(0, SPAN + 1, 5)
    axes.set(title=title, xlabel=r"$\Delta_D - \Delta_R$", ylabel=r"$\Delta_R - \Delta_S$", xticks=ticks, yticks=ticks)
    axes.grid(False)


def legend_entries() -> list[Patch]:
    return [Patch(facecolor=colour, label=label) for label, colour in _COLOURS.items()]
