"""Average age, and gap to the optimum, against the arrival probability on the paper's five link sets."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_agents.storage import read_json
from aoi_experiments import roster, style
from aoi_experiments.figures.numbers import LINK_SETS
from aoi_experiments.sweep import run
from aoi_gym import RelaySystem, evaluate, simulate, solve, theory

Row = dict[str, Any]
SLOTS = 10**7
MARKED_P = tuple(tenths / 10 for tenths in range(2, 11))
_FINE_P = tuple(hundredths / 100 for hundredths in range(20, 101, 2))
_STEEP_P = (0.23, 0.26, 0.35)  # where a straight line between the marked ones would show
_BEST_P = {"sp": theory.sp_optimal_p, "rp": theory.rp_optimal_p}


def learners_in(folder: Path) -> list[Row]:
    """PPO's and DQN's means over seeds, from a sweep's folder."""
    path = folder / run.RESULTS
    results = read_json(path, run.FORMAT_VERSION)
    try:
        return [
            _row(
                RelaySystem(row["p"], row["p_sd"], row["p_sr"], row["p_rd"]), row["agent"], "trained", row["exact_mean"]
            )
            for row in results["summary"]
            if row["agent"] in ("ppo", "dqn") and row.get("transmit_cost") == 0 and row["exact_mean"] is not None
        ]
    except (KeyError, TypeError) as error:
        raise ValueError(f"{path} is damaged: its summary cannot be read") from error


def draw_averages(figure: Figure, learners: list[Row]) -> list[Row]:
    rows = []
    for axes, links in _panels(figure, style.AOI_LABEL):
        own = [*_averages(links), *(row for row in learners if (row["p_sd"], row["p_sr"], row["p_rd"]) == links)]
        for name in ("sp", "rp", "ratio"):
            source = "exact" if name == "ratio" else "closed form"
            _plot(axes, own, name, source, marker="", label=f"{roster.LABELS[name]}, {source}")
            _plot(
                axes,
                own,
                name,
                "simulated",
                linestyle="",
                markerfacecolor="none",
                label=f"{roster.LABELS[name]}, simulated",
            )
        _plot(axes, own, "optimal", "exact", marker="")
        for name in _BEST_P:
            label = f"Best $p$ for {roster.LABELS[name]}"
            _plot(axes, own, name, "best p", linestyle="", markersize=7, markeredgecolor="black", label=label)
        for name in ("ppo", "dqn"):
            _plot(axes, own, name, "trained", linestyle="", markersize=9, markeredgewidth=1.5)
        rows += own
    _legend(figure)
    return rows


def draw_gaps(figure: Figure) -> list[Row]:
    rows = []
    for axes, links in _panels(figure, style.GAP_LABEL):
        for name in ("sp", "rp", "greedy", "ratio"):
            systems = [RelaySystem(p, *links) for p in MARKED_P]
            gaps = [solve(system).gap_percent(_exact(name, system)) for system in systems]
            axes.plot(MARKED_P, gaps, markerfacecolor="none", **style.look(name))
            rows += [_place(system, name) | {"gap_percent": gap} for system, gap in zip(systems, gaps, strict=True)]
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.6)
        axes.set_ylim(-0.01, 100)
        axes.yaxis.set_major_formatter("{x:g}")
    _legend(figure)
    return rows


def _averages(links: tuple[float, float, float]) -> Iterator[Row]:
    for system in (RelaySystem(p, *links) for p in _FINE_P):
        yield from (_row(system, name, "closed form", _exact(name, system)) for name in _BEST_P)
        yield _row(system, "optimal", "exact", solve(system).average_aoi)
    for system in (RelaySystem(p, *links) for p in sorted({*MARKED_P, *_STEEP_P})):
        yield _row(system, "ratio", "exact", _exact("ratio", system)) | {"c": _agent("ratio", system).c}
    for seed, system in enumerate(RelaySystem(p, *links) for p in MARKED_P):
        for name in ("sp", "rp", "ratio"):
            run = simulate(system, _agent(name, system), SLOTS, seed)
            yield _row(system, name, "simulated", run.average_aoi) | {"ci95": run.ci95}
    for name, best_p in _BEST_P.items():
        system = RelaySystem(best_p(RelaySystem(1, *links)), *links)
        yield _row(system, name, "best p", _exact(name, system))


@cache
def _agent(name: str, system: RelaySystem) -> Any:
    return roster.BASELINES[name](system)


@cache
def _exact(name: str, system: RelaySystem) -> float:
    return (
        roster.CLOSED_FORMS[name](system)
        if name in roster.CLOSED_FORMS
        else evaluate(system, _agent(name, system)).average_aoi
    )


def _place(system: RelaySystem, agent: str) -> Row:
    return {"p_sd": system.p_sd, "p_sr": system.p_sr, "p_rd": system.p_rd, "p": system.p, "agent": agent}


def _row(system: RelaySystem, agent: str, source: str, average: float) -> Row:
    return _place(system, agent) | {"source": source, "average_aoi": float(average)}


def _plot(axes: Axes, rows: list[Row], agent: str, source: str, **look: Any) -> None:
    points = [(row["p"], row["average_aoi"]) for row in rows if (row["agent"], row["source"]) == (agent, source)]
    if points:
        axes.plot(*np.transpose(points), **style.look(agent, **look))


def _panels(figure: Figure, quantity: str) -> Iterator[tuple[Axes, tuple[float, float, float]]]:
    figure.set_size_inches(8.6, 5.6)
    for axes, links in zip(figure.subplots(2, 3).flat, LINK_SETS, strict=False):
        axes.set(title=style.links_title(links), xlabel="Arrival probability $p$", ylabel=quantity)
        yield axes, links


def _legend(figure: Figure) -> None:
    """In the place of the sixth panel."""
    entries = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.axes[-1].axis("off")
    figure.axes[-1].legend(handles=list(entries.values()), loc="center", handlelength=2.8)
