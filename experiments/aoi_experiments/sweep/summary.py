"""A sweep's rows, summed up over seeds and over everything."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aoi_experiments.roster import LABELS
from aoi_gym import RelaySystem

Row = dict[str, Any]
SYSTEM = tuple(RelaySystem.__dataclass_fields__)
_MOST_NAMED_SYSTEMS = 20


def by_system(rows: Sequence[Row]) -> list[Row]:
    """For each system and agent, means over the seeds with the half-widths of their 95% Student intervals."""
    keys, summary = (*SYSTEM, "agent"), []
    for values, group in _grouped(rows, keys).items():
        row = dict(zip(keys, values, strict=True)) | {"seeds": len(group)}
        for name in ("exact", "gap_percent", "simulated"):
            row[f"{name}_mean"], row[f"{name}_ci95"] = _mean_and_interval([each[name] for each in group])
        summary.append(row)
    return summary


def by_agent(rows: Sequence[Row]) -> list[Row]:
    """For each agent, its median and worst gap over the cells in which that is known."""
    summary = []
    for (agent,), group in _grouped(rows, ("agent",)).items():
        gaps = [row["gap_percent"] for row in group if not math.isnan(row["gap_percent"])]
        summary.append(
            {
                "agent": agent,
                "cells": len(group),
                "infinite": sum(math.isinf(row["exact"]) for row in group),
                "unknown_gap": len(group) - len(gaps),
                "median_gap_percent": float(np.median(gaps)) if gaps else math.nan,
                "worst_gap_percent": max(gaps, default=math.nan),
            }
        )
    return summary


def plot(path: Path, summary: Sequence[Row]) -> None:
    """Each agent's gap: system by system where their names fit, else as a distribution over the systems."""
    from aoi_experiments import style

    systems, agents = list(_grouped(summary, SYSTEM)), _grouped(summary, ("agent",))
    named = len(systems) <= _MOST_NAMED_SYSTEMS
    with style.new_figure(path) as figure:
        figure.set_size_inches(7, 1.7 + 0.4 * len(systems) if named else 3.8)
        axes = figure.subplots()
        for place, ((agent,), rows) in enumerate(agents.items()):
            shown = [row for row in rows if math.isfinite(row["gap_percent_mean"])]
            label = LABELS[agent] + (f" ({len(rows) - len(shown)} not finite)" if len(shown) < len(rows) else "")
            gaps = [row["gap_percent_mean"] for row in shown]
            if named:
                heights = [
                    systems.index(tuple(row[key] for key in SYSTEM)) + 0.6 * place / len(agents) for row in shown
                ]
                errors = [row["gap_percent_ci95"] or 0 for row in shown]
                axes.errorbar(gaps, heights, xerr=errors, **style.look(agent, linestyle="", label=label))
            else:
                shares = np.arange(1, len(gaps) + 1) / len(rows)
                axes.step(sorted(gaps), shares, where="post", **style.look(agent, markevery=0.1, label=label))
        axes.set_xscale("symlog", linthresh=0.01)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlim(left=-0.002)
        axes.set_xlabel(f"{style.GAP_LABEL}: mean over seeds" + (", with 95% interval" if named else ""))
        if named:
            axes.set_yticks(
                np.arange(len(systems)) + 0.25, [style.system_title(RelaySystem(*each)) for each in systems]
            )
            axes.set_ylim(len(systems), -0.4)
        else:
            axes.set_ylabel("Share of systems within the gap")
        if agents:
            figure.legend(loc="outside upper center", ncols=min(len(agents), 5))


def _grouped(rows: Sequence[Row], keys: Sequence[str]) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[key] for key in keys)].append(row)
    return groups


def _mean_and_interval(values: list[Any]) -> tuple[float | None, float | None]:
    from scipy.special import stdtrit

    if None in values:
        return None, None
    mean, count = float(np.mean(values)), len(values)
    if count < 2 or not math.isfinite(mean):
        return mean, None
    spread = np.std(np.subtract(values, values[0]), ddof=1)  # shifted, so that equal values give exactly 0
    return mean, float(stdtrit(count - 1, 0.975) * spread / math.sqrt(count))
