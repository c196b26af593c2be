"""The pictures in the Images tab."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from aoi_agents.reporting.decision_map import decisions, draw_decisions, legend_entries
from aoi_agents.scoring import optimum
from aoi_gym import RelaySystem
from aoi_gym.support import own_settings


def decision_maps(system: RelaySystem, policy: Any) -> NDArray[np.uint8]:
    policies = {"learned": policy} | ({"optimal": best.policy} if (best := optimum(system)) else {})
    with own_settings():
        figure = Figure((6.4, 3.7), dpi=90)
        figure.subplots_adjust(0.09, 0.22, 0.98, 0.92, wspace=0.25)
        for axes, (name, each) in zip(figure.subplots(1, 2), policies.items(), strict=False):
            draw_decisions(axes, decisions(system, each), rf"{name}, at $\Delta_S = 0$")
        figure.legend(handles=legend_entries(), loc="lower center", ncols=3, frameon=False)
        return _pixels(figure)


def source_bars(ages: NDArray[np.float64], shares: NDArray[np.float64]) -> NDArray[np.uint8]:
    with own_settings():
        figure = Figure((6.4, 3.7), dpi=90)
        figure.subplots_adjust(0.13, 0.13, 0.98, 0.97, hspace=0.12)
        panels = figure.subplots(2, sharex=True)
        for axes, values, label in zip(panels, (ages, shares), ("average AoI", "channel share"), strict=True):
            axes.stairs(values, np.arange(len(values) + 1) - 0.5, fill=True)
            axes.set_ylabel(label)
        panels[1].set_xlabel("source")
        panels[1].xaxis.get_major_locator().set_params(integer=True)
        return _pixels(figure)


def _pixels(figure: Figure) -> NDArray[np.uint8]:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]
