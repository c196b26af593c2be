"""Several agents' scores on one system, beside what they are compared with. All commands that score make one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Self

from aoi_agents import registry
from aoi_agents.scoring import Score, cost_is_age, has_exact_scores, score, usual_slots
from aoi_agents.storage import Json, format_version
from aoi_gym import TooLargeError
from aoi_gym.exact import Reference, check_reference, reference_for
from aoi_gym.model import System

USERS_POLICY = "policy"
"""Its name among the agents."""

_SMALL_COST = 0.01  # below this, four decimals leave fewer than three digits
_NEGLIGIBLE_COST = 1e-12  # what rounding leaves of a cost of 0

Progress = Callable[[str, int, int], None]
"""Called with a task, the work done and the work in all."""


def no_progress(task: str, done: int, total: int) -> None:
    pass


def check_reportable(system: System) -> None:
    """Raises what `Report.start` would, as far as that can be told without solving anything."""
    try:
        check_reference(system)
    except TooLargeError:
        if _needs_reference(system):
            raise


def _needs_reference(system: System) -> bool:
    """Relays past the limits have ages that spread too far to sample. A custom system may just have many fields."""
    return cost_is_age(system)


@dataclass
class Report:
    """Scores on one system.

    Attributes:
        system: The system.
        reference: What the gaps are taken against. Without one there are only plain averages.
        note: Why there is no reference.
        scores: By the agent's name.
        remarks: What a reader should know about an agent, though its score stands.
        left_out: For each agent that one would expect here, why it has no score.
    """

    system: System
    reference: Reference | None
    note: str | None = None
    scores: dict[str, Score] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @classmethod
    def start(cls, system: System, progress: Progress = no_progress) -> Self:
        """Finds the reference. There are no scores yet."""
        try:
            return cls(system, reference_for(system, progress=partial(progress, "solving")))
        except TooLargeError as error:
            if _needs_reference(system):
                raise
            return cls(system, None, note=str(error))

    @property
    def is_exact(self) -> bool:
        return has_exact_scores(self.system)

    @property
    def cost_is_age(self) -> bool:
        return cost_is_age(self.system)

    @property
    def has_transmit_cost(self) -> bool:
        return bool(self.system.layout.transmit_costs.any())

    @property
    def needed_slots(self) -> int:
        """How long to simulate each agent if nobody asks for more: not at all where the scores are exact."""
        return 0 if self.is_exact else usual_slots(self.system)

    @property
    def cost_format(self) -> str:
        """Four decimals, unless those would hide the costs, as under a deadline that is rarely missed."""
        costs = [each.average_cost for each in self.scores.values()]
        smallest = min((abs(cost) for cost in costs if abs(cost) > _NEGLIGIBLE_COST), default=1)
        return "z.4f" if smallest >= _SMALL_COST else "z.3e"

    def label(self, name: str) -> str:
        """What tables and plots call an agent."""
        if name == USERS_POLICY:
            return "Your policy"
        entry = registry.find(name)
        if entry.plays_the_reference and self.reference:
            return self.reference.label  # which is no optimum where fields are hidden
        return entry.label

    def add_baseline(self, entry: registry.Entry, slots: int, seed: int = 0) -> None:
        """Scores an agent that needs no training, or notes why it cannot play."""
        if reason := entry.why_not(self.system):
            self.left_out[entry.name] = reason
            return
        try:
            agent = entry.make(self.system)
        except TooLargeError as error:
            self.left_out[entry.name] = "it needs the system solved" if self.reference is None else str(error)
            return
        self.scores[entry.name] = score(self.system, agent, slots, seed)
        if entry.remark and (remark := entry.remark(agent)):
            self.remarks[entry.name] = remark

    def add_baselines(self, entries: Sequence[registry.Entry], progress: Progress) -> None:
        for done, entry in enumerate(entries):
            progress("scoring", done, len(entries))
            self.add_baseline(entry, self.needed_slots)
        progress("scoring", len(entries), len(entries))

    def as_json(self, settings: Json | None = None) -> Json:
        """With the keys that docs/commands.md lists, and those of `settings` before the agents."""
        data = {"format_version": format_version(self.system), **self.system.describe()}
        if self.reference:
            data |= self.reference.describe()
        else:
            data |= {"optimum": None, "note": self.note}
        data |= settings or {}
        data["agents"] = {name: each.as_json() for name, each in self.scores.items()}
        if self.remarks:
            data["remarks"] = dict(self.remarks)
        if self.left_out:
            data["left_out"] = dict(self.left_out)
        return data
