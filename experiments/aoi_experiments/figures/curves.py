"""Average age, and gap to the optimum, against the arrival probability on the paper's five link sets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoi_agents import Agent, RatioAoR, registry
from aoi_experiments import style
from aoi_experiments.csvfile import Row
from aoi_experiments.figures.numbers import LINK_SETS, Links
from aoi_experiments.sweep import read_report
from aoi_gym import RelaySystem, evaluate, simulate, solve, theory

SLOTS = 10**7  # of each simulated point
MARKED_P = tuple(tenths / 10 for tenths in range(2, 11))
_FINE_P = tuple(hundredths / 100 for hundredths in range(20, 101, 2))
_STEEP_P = (0.23, 0.26, 0.35)  # where a straight line between the marked ones would show
_BEST_P = {"sp": theory.sp_optimal_p, "rp": theory.rp_optimal_p}
_LEARNERS = ("ppo", "dqn")


@dataclass(frozen=True)
class Point:
    """An agent's average age on a system, and the method that gave it."""

    system: RelaySystem
    agent: str
    method: str
    average_aoi: float
    details: Mapping[str, float] = field(default_factory=dict)

    def as_row(self) -> Row:
        place = _place(self.system, self.agent)
        return {**place, "source": self.method, "average_aoi": self.average_aoi, **self.details}


def learners_in(folder: Path) -> list[Point]:
    """PPO's and DQN's means over the seeds, on the relays of a sweep that have no transmit cost."""
    report = read_report(folder)
    points = []
    try:
        for row in report["summary"]:
            if row["agent"] in _LEARNERS and row.get("transmit_cost") == 0 and row["exact_mean"] is not None:
                system = RelaySystem(row["p"], row["p_sd"], row["p_sr"], row["p_rd"])
                points.append(Point(system, row["agent"], "trained", float(row["exact_mean"])))
    except (KeyError, TypeError) as error:
        raise ValueError(f"the sweep in {folder} is damaged: its summary cannot be read") from error
    return points


def draw_averages(figure: Figure, learners: list[Point]) -> list[Row]:
    rows = []
    for axes, links in _panels(figure, style.AOI_LABEL):
        points = [*_averages(links), *(point for point in learners if point.system.links == links)]
        for name, method in (("sp", "closed form"), ("rp", "closed form"), ("ratio", "exact")):
            label = registry.find(name).label
            _plot(axes, points, name, method, marker="", label=f"{label}, {method}")
            _plot(axes, points, name, "simulated", linestyle="", markerfacecolor="none", label=f"{label}, simulated")
        _plot(axes, points, "optimal", "exact", marker="")
        for name in _BEST_P:
            label = f"Best $p$ for {registry.find(name).label}"
            _plot(axes, points, name, "best p", linestyle="", markersize=7, markeredgecolor="black", label=label)
        for name in _LEARNERS:
            _plot(axes, points, name, "trained", linestyle="", markersize=9, markeredgewidth=1.5)
        rows += [point.as_row() for point in points]
    _legend(figure)
    return rows


def draw_gaps(figure: Figure) -> list[Row]:
    rows: list[Row] = []
    for axes, links in _panels(figure, style.GAP_LABEL):
        systems = [RelaySystem(p, *links) for p in MARKED_P]
        for name in ("sp", "rp", "greedy", "ratio"):
            gaps = [solve(system).gap_percent(_exact_average(name, system)) for system in systems]
            axes.plot(MARKED_P, gaps, markerfacecolor="none", **style.look(name))
            for system, gap in zip(systems, gaps, strict=True):
                rows.append({**_place(system, name), "gap_percent": gap})
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.6)
        axes.set_ylim(-0.01, 100)
        axes.yaxis.set_major_formatter("{x:g}")
    _legend(figure)
    return rows


def _averages(links: Links) -> Iterator[Point]:
    for p in _FINE_P:
        system = RelaySystem(p, *links)
        for name in ("sp", "rp"):
            yield Point(system, name, "closed form", _exact_average(name, system))
        yield Point(system, "optimal", "exact", solve(system).average_aoi)
    for p in sorted({*MARKED_P, *_STEEP_P}):
        system = RelaySystem(p, *links)
        ratio = _agent("ratio", system)
        assert isinstance(ratio, RatioAoR)
        yield Point(system, "ratio", "exact", _exact_average("ratio", system), {"c": ratio.c})
    for seed, p in enumerate(MARKED_P):
        system = RelaySystem(p, *links)
        for name in ("sp", "rp", "ratio"):
            run = simulate(system, _agent(name, system), SLOTS, seed)
            yield Point(system, name, "simulated", run.average_aoi, {"ci95": run.ci95})
    for name, best_p in _BEST_P.items():
        system = RelaySystem(best_p(RelaySystem(1, *links)), *links)
        yield Point(system, name, "best p", _exact_average(name, system))


@cache  # tuning Ratio-AoR is the slow part, and both figures need it
def _agent(name: str, system: RelaySystem) -> Agent:
    return registry.find(name).make(system)


@cache
def _exact_average(name: str, system: RelaySystem) -> float:
    if closed_form := registry.find(name).closed_form:
        return closed_form(system)
    return evaluate(system, _agent(name, system)).average_aoi


def _place(system: RelaySystem, agent: str) -> Row:
    return {"p_sd": system.p_sd, "p_sr": system.p_sr, "p_rd": system.p_rd, "p": system.p, "agent": agent}


def _plot(axes: Axes, points: list[Point], agent: str, method: str, **look: object) -> None:
    own = [point for point in points if point.agent == agent and point.method == method]
    if own:
        axes.plot([point.system.p for point in own], [point.average_aoi for point in own], **style.look(agent, **look))


def _panels(figure: Figure, quantity: str) -> Iterator[tuple[Axes, Links]]:
    figure.set_size_inches(8.6, 5.6)
    for axes, links in zip(figure.subplots(2, 3).flat, LINK_SETS, strict=False):
        axes.set(title=style.links_title(links), xlabel="Arrival probability $p$", ylabel=quantity)
        yield axes, links


def _legend(figure: Figure) -> None:
    """In the place of the sixth panel, with each label once."""
    lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
    figure.axes[-1].axis("off")
    figure.axes[-1].legend(handles=list(lines.values()), loc="center", handlelength=2.8)
