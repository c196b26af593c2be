"""Sample paths of the age at D under both protocols, on the same arrivals and the same states of the links."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aoi_agents import registry
from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_gym import Action, RelaySystem, simulate
from aoi_gym.model import Flags

_SYSTEM = RelaySystem(0.4, 0.2, 0.8, 0.5)
_SLOTS = 30
_SEED = 0
_ARRIVAL = "new update at S"
_MARKS: dict[str, dict[str, Any]] = {
    _ARRIVAL: {"marker": "v"},
    "S to R": {"marker": "o", "markerfacecolor": "white"},
    "S to D": {"marker": "o"},
    "R to D": {"marker": "s"},
    "failed": {"marker": "x"},
    "idle": {"marker": "_"},
}


def draw(figure: Figure) -> list[Row]:
    figure.set_size_inches(7, 5.2)
    sp_ages, sp_events, rp_ages, rp_events = figure.subplots(4, sharex=True, height_ratios=(3, 2, 3, 2))
    rp_ages.sharey(sp_ages)
    rows = _draw_protocol("sp", sp_ages, sp_events) + _draw_protocol("rp", rp_ages, rp_events)
    sp_ages.set_ylim(bottom=0)
    rp_events.set(xlabel="Time (slots)", xlim=(0, _SLOTS))
    return rows


def _draw_protocol(name: str, age_axes: Axes, event_axes: Axes) -> list[Row]:
    entry = registry.find(name)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "simulate: the run is too short")  # for an average, which is not drawn
        path = simulate(_SYSTEM, entry.make(_SYSTEM), _SLOTS, _SEED, path=True).path
    assert path is not None
    source_ages, _, destination_ages = path.ages.T
    events = {
        _ARRIVAL: source_ages == 0,
        "S to R": path.relay_received,
        "S to D": path.destination_received & (path.actions == Action.O_S),
        "R to D": path.destination_received & (path.actions == Action.O_R),
        "failed": (path.actions != Action.O_N) & ~path.relay_received & ~path.destination_received,
        "idle": path.actions == Action.O_N,
    }

    age_axes.stairs(destination_ages, baseline=None, color=style.colour(name), linewidth=1.8)
    age_axes.set(ylabel=r"$\Delta_D$ (slots)", title=f"{entry.label}: {style.system_title(_SYSTEM)}")
    age_axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    _draw_events(event_axes, events)

    rows: list[Row] = []
    for slot, (s, r, d) in enumerate(path.ages.tolist()):
        action = Action(path.actions[slot])
        flags = {event.replace(" ", "_"): int(happened[slot]) for event, happened in events.items()}
        rows.append({"agent": name, "slot": slot, "s": s, "r": r, "d": d, "action": action.name, **flags})
    return rows


def _draw_events(axes: Axes, events: dict[str, Flags]) -> None:
    """A line of marks for each kind of event. An arrival comes at the start of its slot, and the others during it."""
    for height, (event, happened) in enumerate(events.items()):
        offset = 0 if event == _ARRIVAL else 0.5
        times = np.flatnonzero(happened) + offset
        axes.plot(times, np.full(len(times), height), linestyle="", color="#222222", clip_on=False, **_MARKS[event])
    axes.set_yticks(range(len(events)), list(events), fontsize=7.5)
    axes.set_ylim(len(events) - 0.4, -0.6)
