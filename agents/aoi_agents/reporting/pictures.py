"""The pictures in the Images tab: what a policy does on a relay, and what each source of a network gets."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from aoi_gym.model import Floats, System
from aoi_gym.policies import CheckedPolicy
from aoi_gym.support import own_settings

Pixels = NDArray[np.uint8]

SPAN = 15
"""The largest r − s and d − r in a decision map."""

# Light, dark and middle, so that they stay apart in grey.
_COLOURS = {"broadcast ($O_S$)": "#f6d58a", "forward ($O_R$)": "#1b4f86", "wait ($O_N$)": "#a0a0a0"}
_DRAWING = threading.Lock()  # all threads share matplotlib's settings and its parser of formulas


def decisions(relay: System, policy: object, s: int = 0) -> Floats:
    """The action probabilities at [r − s, d − r], for both from 0 to `SPAN`. NaN where there is no such state."""
    relay_lag, gain = np.indices((SPAN + 1, SPAN + 1))
    r = s + relay_lag
    ages = np.stack([np.full_like(r, s), r, r + gain], axis=-1)
    exists = r >= 1
    chances = np.full(ages.shape, np.nan)
    chances[exists] = CheckedPolicy(policy, relay)(ages[exists])
    return chances


def draw_decisions(axes: Axes, chances: Floats, title: str) -> None:
    """Mixes the actions' colours by their chances. A state that does not exist is white."""
    palette = np.array([to_rgb(colour) for colour in _COLOURS.values()])
    colours = np.nan_to_num(chances @ palette, nan=1.0)
    axes.imshow(colours.clip(0, 1), origin="lower")
    ticks = range(0, SPAN + 1, 5)
    axes.set(title=title, xlabel=r"$\Delta_D - \Delta_R$", ylabel=r"$\Delta_R - \Delta_S$", xticks=ticks, yticks=ticks)
    axes.grid(False)


def legend_entries() -> list[Patch]:
    return [Patch(facecolor=colour, label=label) for label, colour in _COLOURS.items()]


def decision_maps(relay: System, policies: Mapping[str, object]) -> Pixels:
    """One or two policies side by side, by their titles."""
    maps = {name: decisions(relay, policy) for name, policy in policies.items()}
    with _new_figure() as figure:
        figure.subplots_adjust(left=0.09, bottom=0.22, right=0.98, top=0.92, wspace=0.25)
        panels = figure.subplots(1, len(maps), squeeze=False)[0]
        for axes, (name, chances) in zip(panels, maps.items(), strict=True):
            draw_decisions(axes, chances, rf"{name}, at $\Delta_S = 0$")
        figure.legend(handles=legend_entries(), loc="lower center", ncols=3, frameon=False)
        return _pixels(figure)


def source_bars(values_by_label: Mapping[str, Floats]) -> Pixels:
    """A panel for each label, with a bar for each source."""
    with _new_figure() as figure:
        figure.subplots_adjust(left=0.13, bottom=0.13, right=0.98, top=0.97, hspace=0.12)
        panels = figure.subplots(len(values_by_label), sharex=True, squeeze=False)[:, 0]
        for axes, (label, values) in zip(panels, values_by_label.items(), strict=True):
            axes.stairs(values, np.arange(len(values) + 1) - 0.5, fill=True)
            axes.set_ylabel(label)
        panels[-1].set_xlabel("source")
        panels[-1].locator_params(axis="x", integer=True)
        return _pixels(figure)


@contextmanager
def _new_figure() -> Iterator[Figure]:
    with _DRAWING, own_settings():
        yield Figure((6.4, 3.7), dpi=90)


def _pixels(figure: Figure) -> Pixels:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3]
