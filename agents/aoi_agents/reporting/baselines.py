"""The lines that a training run is compared with: the registry's charted agents, and the optimum or the lower bound.

TensorBoard colours by run, so each baseline is a run of its own, with the tags of a training run.
"""

import math
import os
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from aoi_agents import registry
from aoi_agents.reporting import tags
from aoi_agents.scoring import Score, score
from aoi_gym import ConvergenceError
from aoi_gym.exact import Reference, reference_for
from aoi_gym.model import System
from aoi_gym.support import EventLog, checks

_SLOTS = 200_000  # of a compiled scheduler, for an average that is good to about 1%
_SLOTS_PER_SOURCE = 1000  # so that each source of a large network is served many times


class Baseline(NamedTuple):
    name: str
    """In a tag."""
    label: str
    """The name of its run."""
    values: dict[str, float]
    """By quantity."""


@lru_cache(maxsize=8)
def baselines_of(system: System) -> list[Baseline]:
    """One that cannot be made or scored on this system is left out."""
    baselines = []
    for entry in registry.baselines_for(system):
        if entry.is_charted:
            with suppress(ValueError, ConvergenceError):
                baselines.append(_of_agent(system, entry))
    with suppress(ValueError, ConvergenceError):
        baselines.append(_of_reference(system, reference_for(system)))
    return baselines


class BaselineRuns:
    """Writes each baseline into a folder of its own. What they hold past `first_step` from earlier is hidden."""

    def __init__(self, folder: Path, first_step: int) -> None:
        self._folder = folder
        self._first_step = first_step
        self._logs: dict[str, EventLog] = {}

    def write(self, baselines: Iterable[Baseline], step: int) -> None:
        for _, label, values in baselines:
            if label not in self._logs:
                self._logs[label] = EventLog(self._folder / label, self._first_step)
            self._logs[label].scalars(tags.of_policy(values) | tags.of_training(values), step)

    def close(self) -> None:
        for log in self._logs.values():
            log.close()


def chart_baselines(system: System, folder: str | os.PathLike[str], steps: int) -> None:
    """Writes the baselines once, for several runs that were made with `baselines=False`.

    Args:
        system: That of the runs.
        folder: Gets a TensorBoard run for each baseline.
        steps: How far the lines reach.
    """
    runs = BaselineRuns(checks.path(folder), first_step=0)
    for step in (1, steps):
        runs.write(baselines_of(system), step)
    runs.close()


def _of_agent(system: System, entry: registry.Entry) -> Baseline:
    agent = entry.make(system)
    slots = 0  # a protocol's score is exact, and a scheduler's on custom sources is briefly measured
    if entry.role is registry.Role.SCHEDULER and system.layout.relays_only:
        slots = max(_SLOTS, _SLOTS_PER_SOURCE * len(system.sources))
    label = entry.label
    if agent.reads_hidden_fields and system.layout.has_hidden_fields:
        label += " (sees hidden fields)"
    return Baseline(entry.name, label, tags.known_values(system, score(system, agent, slots, quick=True)))


def _of_reference(system: System, reference: Reference) -> Baseline:
    best = Score(
        average_aoi=_age_at(system, reference),
        average_cost=reference.value,
        gap_percent=0.0 if reference.value > 0 else math.nan,
        gap_cost=0.0,
    )
    return Baseline("optimum" if reference.is_optimum else "bound", reference.label, tags.known_values(system, best))


def _age_at(system: System, reference: Reference) -> float:
    """With a transmit cost the reference is no age, and only the optimal policy can tell which part of it is."""
    if not system.layout.relays_only:
        return math.nan
    if not system.layout.transmit_costs.any():
        return reference.value
    optimal = registry.find("optimal")
    if optimal.why_not(system):
        return math.nan
    return score(system, optimal.make(system), quick=True).average_aoi
