"""Sample paths of the age at D under both protocols, on the same arrivals and fades."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aoi_experiments import roster, style
from aoi_gym import Action, RelaySystem, simulate

_SYSTEM, _SLOTS, _SEED = RelaySystem(0.4, 0.2, 0.8, 0.5), 30, 0
_MARKS = {
    "new update at S": {"marker": "v"},
    "S to R": {"marker": "o", "markerfacecolor": "white"},
    "S to D": {"marker": "o"},
    "R to D": {"marker": "s"},
    "failed": {"marker": "x"},
    "idle": {"marker": "_"},
}


def draw(figure: Figure) -> list[dict[str, Any]]:
    figure.set_size_inches(7, 5.2)
    panels = figure.subplots(4, sharex=True, height_ratios=(3, 2, 3, 2))
    panels[2].sharey(panels[0])
    rows = []
    for name, steps, marks in zip(("sp", "rp"), panels[::2], panels[1::2], strict=True):
        path = simulate(_SYSTEM, roster.BASELINES[name](_SYSTEM), _SLOTS, _SEED, path=True).path
        assert path is not None
        events = {
            "new update at S": path.ages[:, 0] == 0,
            "S to R": path.relay_received,
            "S to D": path.destination_received & (path.actions == Action.O_S),
            "R to D": path.destination_received & (path.actions == Action.O_R),
            "failed": (path.actions != Action.O_N) & ~path.relay_received & ~path.destination_received,
            "idle": path.actions == Action.O_N,
        }
        steps.stairs(path.ages[:, 2], baseline=None, color=style.colour(name), linewidth=1.8)
        steps.set(ylabel=r"$\Delta_D$ (slots)", title=f"{roster.LABELS[name]}: {style.system_title(_SYSTEM)}")
        steps.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        for height, (event, happened) in enumerate(events.items()):
            at = np.flatnonzero(happened) + (0 if event == "new update at S" else 0.5)
            marks.plot(at, np.full(len(at), height), linestyle="", color="#222222", clip_on=False, **_MARKS[event])
        marks.set_yticks(range(len(events)), list(events), fontsize=7.5)
        marks.set_ylim(len(events) - 0.4, -0.6)
        for slot, (s, r, d) in enumerate(path.ages.tolist()):
            what = {event.replace(" ", "_"): int(happened[slot]) for event, happened in events.items()}
            rows.append(
                {"agent": name, "slot": slot, "s": s, "r": r, "d": d, "action": Action(path.actions[slot]).name} | what
            )
    panels[0].set_ylim(bottom=0)
    panels[-1].set(xlabel="Time (slots)", xlim=(0, _SLOTS))
    return rows
