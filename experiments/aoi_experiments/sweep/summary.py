"""A sweep's rows, summed up over seeds and over everything."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from aoi_experiments.roster import LABELS
from aoi_gym import RelaySystem
from aoi_gym.sampling import student_interval

Row = dict[str, Any]
SYSTEM = tuple(RelaySystem.__dataclass_fields__)
_AVERAGED = ("exact", "average_aoi", "gap_percent", "simulated", "measured_gap_percent", "over_index_percent")
_MOST_NAMED_SYSTEMS = 20


def compare_with_index(rows: Sequence[Row]) -> None:
    """Where the price index ran on a row's network under the same seed, adds how far above that the row is."""
    index = {(row["network"], row["seed"]): row["average_cost"] for row in rows if row["agent"] == "index"}
    for row in rows:
        if cost := index.get((row.get("network"), row["seed"])):
            row["over_index_percent"] = 100 * (row["average_cost"] / cost - 1)


def by_system(rows: Sequence[Row]) -> list[Row]:
    """For each system and agent, means over the seeds with the half-widths of their 95% Student intervals."""
    summary = []
    for (system, agent), group in _grouped(rows, lambda row: (_system_of(row), row["agent"])).items():
        row = dict(system) | {"agent": agent, "seeds": len(group)}
        for name in filter(group[0].__contains__, _AVERAGED):
            row[f"{name}_mean"], row[f"{name}_ci95"] = _mean_and_interval([each.get(name) for each in group])
        summary.append(row)
    return summary


def by_agent(rows: Sequence[Row]) -> list[Row]:
    """For each agent, its median and worst gap over the cells in which that is known."""
    summary = []
    for agent, group in _grouped(rows, itemgetter("agent")).items():
        infinite = sum(math.isinf(row["exact" if "exact" in row else "average_aoi"]) for row in group)
        unknown = sum(math.isnan(row["gap_percent"]) for row in group)
        overall = {"agent": agent, "cells": len(group), "infinite": infinite, "unknown_gap": unknown}
        if unsure := sum(row.get("gap_ci95") == math.inf and math.isfinite(row["gap_percent"]) for row in group):
            overall["too_short"] = unsure
        for name in ("gap_percent", "measured_gap_percent", "over_index_percent"):
            known = [row[name] for row in group if not math.isnan(row.get(name, math.nan))]
            if known or name == "gap_percent":
                overall[f"median_{name}"] = float(np.median(known)) if known else math.nan
                overall[f"worst_{name}"] = max(known, default=math.nan)
        summary.append(overall)
    return summary


def plot(path: Path, summary: Sequence[Row]) -> None:
    """Each agent's gap: system by system where their names fit, else as a distribution over the systems."""
    from aoi_experiments import style

    systems, agents = list(_grouped(summary, _system_of)), _grouped(summary, itemgetter("agent"))
    named = len(systems) <= _MOST_NAMED_SYSTEMS
    with style.new_figure(path) as figure:
        figure.set_size_inches(7, 1.7 + 0.4 * len(systems) if named else 3.8)
        axes = figure.subplots()
        for place, (agent, rows) in enumerate(agents.items()):
            shown = [row for row in rows if math.isfinite(row["gap_percent_mean"])]
            label = LABELS[agent] + (f" ({len(rows) - len(shown)} not finite)" if len(shown) < len(rows) else "")
            gaps = [row["gap_percent_mean"] for row in shown]
            if named:
                heights = [systems.index(_system_of(row)) + 0.6 * place / len(agents) for row in shown]
                errors = [row["gap_percent_ci95"] or 0 for row in shown]
                axes.errorbar(gaps, heights, xerr=errors, **style.look(agent, linestyle="", label=label))
            else:
                shares = np.arange(1, len(gaps) + 1) / len(rows)
                axes.step(sorted(gaps), shares, where="post", **style.look(agent, markevery=0.1, label=label))
        axes.set_xscale("symlog", linthresh=0.01)
        axes.xaxis.set_major_formatter("{x:g}")
        lowest = np.nanmin([0, *(row["gap_percent_mean"] for row in summary)])
        axes.set_xlim(min(-0.002, 1.5 * lowest), 1.3 * max(axes.get_xlim()[1], 0.002))
        quantity = "Gap over the lower bound (%)" if any("network" in row for row in summary) else style.GAP_LABEL
        axes.set_xlabel(f"{quantity}: mean over seeds" + (", with 95% interval" if named else ""))
        if named:
            rows = [dict(each) for each in systems]
            titles = [
                row["network"].replace("$", r"\$")[:40] if "network" in row else style.system_title(RelaySystem(**row))
                for row in rows
            ]
            axes.set_yticks(np.arange(len(systems)) + 0.25, titles)
            axes.set_ylim(len(systems), -0.4)
        else:
            axes.set_ylabel("Share of systems within the gap")
        if agents:
            figure.legend(loc="outside upper center", ncols=min(len(agents), 5))


def _system_of(row: Row) -> tuple[tuple[str, Any], ...]:
    return tuple((key, row[key]) for key in (("network", "sources") if "network" in row else SYSTEM))


def _grouped(rows: Sequence[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def _mean_and_interval(values: list[Any]) -> tuple[float | None, float | None]:
    if None in values:
        return None, None
    mean = float(np.mean(values))
    return mean, student_interval(values) if len(values) > 1 and math.isfinite(mean) else None
