"""What training has played since the last report. A `Recorder` tells of each slot, from beneath all wrappers."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from aoi_agents.reporting import tags
from aoi_gym.exact import Reference
from aoi_gym.gap import Recorded
from aoi_gym.model import Actions, Flags, Floats, System, destination_ages

_EPISODE = 1000  # the slots that `rollout/ep_rew_mean` is for, as in the registered environments
_MOST_NAMED_SOURCES = 12  # more charts than this are of no use
_LONGEST_NAME = 40  # that a chart's heading has room for
_SOURCE_LABELS = {"source_aoi": "average AoI", "source_share": "channel share"}


class Report(NamedTuple):
    points: tags.Points
    by_source: dict[str, Floats]
    """What each source of a network got, under a label for a picture."""


class _Means:
    """Means over slots, by name. Each has its own count, since the environments need not all have the same system."""

    def __init__(self) -> None:
        self._totals: dict[str, Floats] = defaultdict(lambda: np.zeros(()))
        self._slots: Counter[str] = Counter()

    def add(self, name: str, total: float | Floats, slots: int) -> None:
        self._totals[name] = self._totals[name] + total
        self._slots[name] += slots

    def means(self) -> dict[str, Floats]:
        return {name: total / self._slots[name] for name, total in self._totals.items()}


class _Sums:
    """Of some slots."""

    def __init__(self) -> None:
        self.system: System | None = None
        self._quantities = _Means()
        self._others = _Means()
        self._sources = _Means()

    def add(self, recorded: Recorded, which: Flags) -> None:
        slots = int(np.count_nonzero(which))
        if not slots:
            return
        self.system = system = recorded.system
        totals = {"average_cost": recorded.slots.costs.sum(where=which)}
        self._others.add("rollout/ep_rew_mean", -_EPISODE * totals["average_cost"], slots)

        if recorded.reference is not None:
            totals["gap_cost"] = recorded.regrets.sum(where=which)
            if recorded.reference.value > 0:
                totals["gap_percent"] = 100 * totals["gap_cost"] / recorded.reference.value
        if system.layout.relays_only:
            ages = destination_ages(recorded.slots.after)[which].sum(axis=0)
            totals["average_aoi"] = ages @ system.layout.shares
            self._sources.add("source_aoi", ages, slots)
        for quantity in tags.quantities(system):
            if quantity in totals:
                self._quantities.add(quantity, totals[quantity], slots)

        sent_by_source, uses_by_action = _channel_uses(system, recorded.slots.actions[which])
        self._sources.add("source_share", sent_by_source, slots)
        for action, uses in uses_by_action.items():
            self._others.add(f"action_share/{action[:_LONGEST_NAME]}", uses / system.channels, slots)

    def report(self) -> Report:
        points = tags.of_training(_as_floats(self._quantities.means())) | _as_floats(self._others.means())
        by_source = {}
        if self.system is not None and len(self.system.sources) > 1:
            for group, values in self._sources.means().items():
                points |= _source_points(group, self.system, values)
                by_source[_SOURCE_LABELS[group]] = values
        return Report(points, by_source)


class Window:
    """Leaves out each episode's warm-up, so a report from within it is empty.

    Attributes:
        main_chart: What a message calls the chart that tells best how training goes.
    """

    def __init__(self) -> None:
        self.main_chart = "training/gap_percent"
        self._counted = _Sums()
        self._first_warm_up = _Sums()
        self._has_counted = False

    def add(self, recorded: Recorded) -> None:
        self.main_chart = _main_chart(recorded.reference)
        self._counted.add(recorded, recorded.counted)
        self._has_counted = self._has_counted or bool(recorded.counted.any())
        if not self._has_counted:
            self._first_warm_up.add(recorded, recorded.played)

    def report(self, is_last: bool = False) -> Report:
        """Starts the next window. A run that ends within its first warm-up gets the last report from that."""
        sums = self._first_warm_up if is_last and not self._has_counted else self._counted
        self._counted = _Sums()
        return sums.report()


def _main_chart(reference: Reference | None) -> str:
    if reference is None:
        return "the average in training"
    return "training/gap_percent" if reference.value > 0 else "training/gap_cost"


def _channel_uses(system: System, actions: Actions) -> tuple[Floats, Counter[str]]:
    """How often each source sent, and how often a channel was used for the actions of each name."""
    layout = system.layout
    own_actions = layout.own_actions(actions)
    sent_by_source = np.count_nonzero(own_actions != layout.own_silence, axis=0)

    uses: Counter[str] = Counter()
    for names, members in _members_by_action_names(system).items():
        counts = np.bincount(own_actions[:, members].ravel(), minlength=len(names))
        for action, name in enumerate(names[:-1]):
            uses[name] += int(counts[action])
    silences = {source.actions[-1] for source in system.sources}
    silence = silences.pop() if len(silences) == 1 else "silence"
    uses[silence] += actions.size - int(sent_by_source.sum())
    return sent_by_source.astype(float), uses


def _members_by_action_names(system: System) -> dict[tuple[str, ...], list[int]]:
    members = defaultdict(list)
    for index, source in enumerate(system.sources):
        members[source.actions].append(index)
    return members


def _source_points(group: str, system: System, values: Floats) -> tags.Points:
    if len(values) > _MOST_NAMED_SOURCES:
        named = {"lowest": values.min(), "median": np.median(values), "highest": values.max()}
    else:
        named = {}
        for index, name in enumerate(system.names):
            title = name if name == str(index) else f"{index} {name[:_LONGEST_NAME]}"
            named[title] = values[index]
    return {f"{group}/{title}": float(value) for title, value in named.items()}


def _as_floats(means: dict[str, Floats]) -> dict[str, float]:
    return {name: float(mean) for name, mean in means.items()}
