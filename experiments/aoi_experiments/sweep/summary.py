"""A sweep's three tables: a line for each cell, the means over the seeds, and each agent's gaps over everything."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aoi_agents.scoring import Score
from aoi_experiments.csvfile import Row
from aoi_experiments.sweep.cell import Cell, Result
from aoi_gym.sampling import student_interval

COMPARISONS = {"index": "over_index_percent", "whittle": "over_whittle_percent"}
"""Where one of these schedulers ran, this column says how far above it the others are, under the same seed."""

_FURTHER_GAPS = ("measured_gap_percent", *COMPARISONS.values())
_AVERAGED = ("exact", "average_aoi", "gap_percent", "simulated", *_FURTHER_GAPS)
_AVERAGED_COSTS = ("exact_cost", "average_cost", "gap_cost", "simulated_cost")  # where the cost is no age


@dataclass(frozen=True)
class Line:
    """A finished cell, with the columns that its score and the comparisons give it."""

    result: Result
    columns: Row

    @property
    def cell(self) -> Cell:
        return self.result.cell

    def as_row(self) -> Row:
        return {**self.cell.identity(), **self.columns}


class Mean(NamedTuple):
    """A mean over the seeds, and the half-width of its 95% Student interval. Each is None where there is none."""

    value: float | None
    ci95: float | None


@dataclass(frozen=True)
class Means:
    """One agent on one system. `cell` is that of the first seed."""

    cell: Cell
    seeds: int
    columns: dict[str, Mean]

    def as_row(self) -> Row:
        row = {**self.cell.system_columns(), "agent": self.cell.agent, "seeds": self.seeds}
        for name, mean in self.columns.items():
            row[f"{name}_mean"] = mean.value
            row[f"{name}_ci95"] = mean.ci95
        return row


def score_columns(score: Score) -> Row:
    """A score without its lists, which have a value for each source, and with a place for the simulation's numbers."""
    columns = {name: value for name, value in score.as_json().items() if not isinstance(value, list)}
    if score.cost_is_age:
        columns.setdefault("simulated", None)
        columns.setdefault("ci95", None)
    return columns


def lines_of(results: Sequence[Result]) -> list[Line]:
    costs = {(result.cell.name, result.cell.agent, result.cell.seed): result.score.average_cost for result in results}
    lines = []
    for result in results:
        columns = dict(score_columns(result.score))
        for scheduler, column in COMPARISONS.items():
            its_cost = costs.get((result.cell.name, scheduler, result.cell.seed), math.nan)
            if 0 < its_cost < math.inf:  # else a percentage means nothing
                columns[column] = 100 * (result.score.average_cost / its_cost - 1)
        if result.training:
            columns["trained_slots"] = result.training.slots
            columns["overspent"] = result.overspent
        lines.append(Line(result, columns))
    return lines


def over_seeds(lines: Sequence[Line]) -> list[Means]:
    means = []
    for group in _grouped(lines, lambda cell: (cell.name, cell.system, cell.agent)):
        first = group[0]
        averaged = _AVERAGED if first.result.score.cost_is_age else _AVERAGED_COSTS + _AVERAGED
        columns = {name: _mean(group, name) for name in averaged if name in first.columns}
        means.append(Means(first.cell, len(group), columns))
    return means


def by_agent(lines: Sequence[Line]) -> list[Row]:
    """For each agent, its median and worst gap over the cells in which that is known."""
    return [_overall(group) for group in _grouped(lines, lambda cell: cell.agent)]


def _overall(group: Sequence[Line]) -> Row:
    scores = [line.result.score for line in group]
    row: dict[str, object] = {
        "agent": group[0].cell.agent,
        "cells": len(group),
        "infinite": sum(math.isinf(score.average_cost) for score in scores),
        "unknown_gap": sum(math.isnan(score.gap_percent) for score in scores),
    }
    too_short = sum(score.gap_ci95 == math.inf and math.isfinite(score.gap_percent) for score in scores)
    if too_short:
        row["too_short"] = too_short
    if overspent := sum(line.result.overspent for line in group):
        row["overspent"] = overspent
    for name in ("gap_percent", *_FURTHER_GAPS):
        known = [gap for gap in _numbers(group, name) if not math.isnan(gap)]
        if known or name == "gap_percent":
            row[f"median_{name}"] = statistics.median(known) if known else math.nan
            row[f"worst_{name}"] = max(known, default=math.nan)
    row["median_seconds"] = statistics.median(line.result.seconds for line in group)
    return row


def hyperparameters(cells: Sequence[Cell]) -> dict[str, dict[str, float]]:
    """By learner. Networks have their own, so a sweep that also has single sources lists two sets."""
    has_single_sources = not all(cell.name for cell in cells)
    by_learner = {}
    for cell in cells:
        if cell.hyperparameters:
            title = f"{cell.agent} on networks" if cell.name and has_single_sources else cell.agent
            by_learner[title] = cell.hyperparameters
    return by_learner


def _grouped(lines: Sequence[Line], key: Callable[[Cell], Hashable]) -> list[list[Line]]:
    groups = defaultdict(list)
    for line in lines:
        groups[key(line.cell)].append(line)
    return list(groups.values())


def _numbers(group: Sequence[Line], column: str) -> list[float]:
    """The column's values in those lines that have one."""
    values = [line.columns.get(column) for line in group]
    return [float(value) for value in values if isinstance(value, int | float)]


def _mean(group: Sequence[Line], column: str) -> Mean:
    values = _numbers(group, column)
    if len(values) < len(group):
        return Mean(None, None)
    mean = float(np.mean(values))
    has_interval = len(values) > 1 and math.isfinite(mean)
    return Mean(mean, student_interval(values) if has_interval else None)
