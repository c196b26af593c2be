"""The one path from a policy to its `Score`. It serves reports; nothing here feeds a learner.

One source is scored exactly, and measured where that gives no finite number. A network is always sampled.
"""

import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from aoi_agents import registry
from aoi_agents.base import Agent
from aoi_agents.protocols import RatioAoR
from aoi_agents.storage import Json
from aoi_gym import (
    ConvergenceError,
    Evaluation,
    NotMemorylessError,
    RelaySystem,
    Solution,
    TooLargeError,
    evaluate,
    measure,
    simulate,
)
from aoi_gym.exact import Reference, reference_for
from aoi_gym.exact.evaluate import evaluate_trusted
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import Source, System
from aoi_gym.policies import promises_no_memory
from aoi_gym.policies.agents import has_separate_memories
from aoi_gym.policies.sb3 import is_model

MEASURED_SLOTS = 500_000  # gives a good agent's gap to about a tenth of a point
SLOTS_ONE_BY_ONE = 200_000  # for an agent that cannot be asked in large batches
QUICK_SLOTS = 30_000  # enough for one point of a chart
_MEASURED_SLOTS_PER_SOURCE = 1000  # so that each source of a large network is served many times
_QUICK_TOLERANCE = 1e-6  # finer than a chart shows
_QUICK_CUSTOM_TOLERANCE = 1e-4  # for each age; here every digit takes a larger table
_QUICK_CUSTOM_EFFORT = 0.05  # some two seconds, after which the policy is measured

# A stored score speaks of ages only where the cost is one, and else has these keys in their place.
_KEYS_FOR_AGES = {"average_aoi", "exact", "closed_form", "peak_aoi", "simulated", "ci95", "measured_average_aoi"}
_KEYS_FOR_OTHER_COSTS = {
    "gap_cost",
    "simulated_cost",
    "cost_ci95",
    "measured_average_cost",
    "measured_gap_cost",
    "measured_cost_ci95",
    "reads_hidden_fields",
}


class Estimate(NamedTuple):
    """A sampled mean, and the half-width of its 95% interval."""

    mean: float
    ci95: float


class Measured(NamedTuple):
    """What a score keeps of the `Gap` that `measure` gave."""

    gap_percent: float
    ci95: float
    average_aoi: float
    note: str | None
    average_cost: float
    gap_cost: float
    cost_ci95: float


@dataclass(frozen=True)
class Score:
    """How well a policy does. An infinite value is `inf`, an unknown one is NaN, and one that does not apply is None.

    Attributes:
        average_aoi: NaN where the cost is no age.
        average_cost: What the agent minimises.
        transmit_rate: The share of the slots in which a channel is in use.
        gap_percent: How far the cost lies above the system's `Reference`.
        gap_cost: The same in units of cost.
        note: Why a value is infinite, unknown or not to be trusted.
        is_exact: Whether the values above come from `evaluate`. If not, they are sampled.
        cost_is_age: Whether the cost is the age at D, plus any transmit cost.
        reads_hidden_fields: Whether the policy knows more than an agent in the environment can.
        peak_aoi: From `evaluate`.
        error: From `evaluate`.
        closed_form: The average age by formula.
        c: The parameter of Ratio-AoR.
        measured: The gap by sampling, where there is no finite exact value.
        gap_ci95: The half-width of a sampled `gap_percent`.
        cost_ci95: The half-width of the sampled cost: `simulated_cost` if there is one, and else `average_cost`.
        simulated: The average age in a simulation.
        simulated_cost: The average cost in that simulation.
        source_aoi: Each source's average age in the simulation of a network.
        source_share: The share of the slots in which each of them sent.
    """

    average_aoi: float = math.nan
    average_cost: float = math.nan
    transmit_rate: float = math.nan
    gap_percent: float = math.nan
    gap_cost: float = math.nan
    note: str | None = None

    is_exact: bool = True
    cost_is_age: bool = True
    reads_hidden_fields: bool = False

    peak_aoi: float = math.nan
    error: float = math.nan
    closed_form: float | None = None
    c: float | None = None
    measured: Measured | None = None

    gap_ci95: float | None = None
    cost_ci95: float | None = None
    simulated: Estimate | None = None
    simulated_cost: float | None = None
    source_aoi: tuple[float, ...] = ()
    source_share: tuple[float, ...] = ()

    def summary(self) -> Json:
        """The few numbers that a training run keeps. They are the measured ones where a cost has no exact value."""
        if self.measured and math.isnan(self.average_cost) and not self.cost_is_age:
            names = ("average_aoi", "average_cost", "gap_percent")
            return {name: getattr(self.measured, name) for name in names} | {"gap_ci95": self.measured.ci95}
        last = "transmit_rate" if self.is_exact else "gap_ci95"
        return self._entries("average_aoi", "average_cost", "gap_percent", last)

    def as_json(self) -> Json:
        """Flat, with the keys that docs/commands.md lists."""
        if self.is_exact:
            entries = self._entries("closed_form", "c")
            entries["exact"] = self.average_aoi
            entries["exact_cost"] = self.average_cost
            entries |= self._entries("gap_percent", "gap_cost", "peak_aoi", "transmit_rate", "error")
        else:
            entries = self._entries("average_aoi", "average_cost", "gap_percent", "gap_ci95", "gap_cost")
            entries |= self._entries("transmit_rate")
        entries |= self._entries("note", "reads_hidden_fields")
        if self.simulated:
            entries["simulated"], entries["ci95"] = self.simulated
            entries["simulated_cost"] = self.simulated_cost
        if self.cost_ci95 is not None:
            entries["cost_ci95"] = self.cost_ci95
        if self.source_aoi:
            entries["source_aoi"] = list(self.source_aoi)
        if self.source_share:
            entries["source_share"] = list(self.source_share)
        if self.measured:
            entries |= {f"measured_{name}": value for name, value in self.measured._asdict().items()}
        unwanted = _KEYS_FOR_OTHER_COSTS if self.cost_is_age else _KEYS_FOR_AGES
        return {key: value for key, value in entries.items() if key not in unwanted}

    def _entries(self, *names: str) -> Json:
        return {name: getattr(self, name) for name in names}


def score(system: System, policy: object, slots: int = 0, seed: int = 0, *, quick: bool = False) -> Score:
    """How well a policy does on a system.

    Args:
        system: The system.
        policy: Anything that `aoi_gym.measure` takes.
        slots: If above 0, the policy is also simulated for that long.
        seed: For all that is sampled.
        quick: Trades accuracy for time, for a chart during training. A custom system whose exact score would take
            long is measured.

    Raises:
        NotMemorylessError: `quick` was asked for on one source, and the policy has a memory that is slow to measure.
    """
    scorer = _Scorer(system, policy, seed, quick)
    with _notes_unspoken():
        if has_exact_scores(system):
            return scorer.exactly(slots)
        return scorer.by_sampling(slots)


def measured_score(system: System, policy: object, seed: int = 0, env: object = None) -> Score:
    """By `measure` alone, which treats every agent and every kind of system alike.

    Args:
        system: The system.
        policy: Anything that `aoi_gym.measure` takes.
        seed: For the run.
        env: An environment of that system to play it in, with the wrappers that it needs.
    """
    scorer = _Scorer(system, policy, seed, quick=False)
    if env is not None or not (promises_no_memory(policy) or has_separate_memories(policy)):
        scorer.measured_slots = min(scorer.measured_slots, SLOTS_ONE_BY_ONE)
    with _notes_unspoken():
        return scorer.by_regret(env)


def has_exact_scores(system: System) -> bool:
    """Whether `evaluate` takes the system. The states of a network are too many."""
    return isinstance(system, Source)


def cost_is_age(system: System) -> bool:
    """A rule of the user's own may charge for anything, so only relays' costs are called ages."""
    return system.layout.relays_only


def known_reference(system: System) -> Reference | None:
    """What gaps are taken against, or None where nothing can be delivered or the system is past the limits."""
    if not system.can_deliver:
        return None
    try:
        return reference_for(system)
    except TooLargeError:
        return None


def optimum(system: RelaySystem) -> Solution | None:
    """The system's solution, or None if it is past the solver's limit."""
    try:
        return optimum_of(system)
    except TooLargeError:
        return None


def usual_slots(system: System) -> int:
    """Enough for a simulated average to be good to about 0.2%: ten million of all sources' slots together."""
    sources = len(system.sources)
    return max(10**7 // sources, 10**6, 2 * _MEASURED_SLOTS_PER_SOURCE * sources)


def score_from_json(system: System, entries: Mapping[str, object]) -> Score:
    """Undoes `Score.as_json` and `Score.summary`. A number that was stored as null, or not at all, is NaN."""

    def number(key: str) -> float:
        return _as_number(entries.get(key))

    def optional(key: str) -> float | None:
        return None if entries.get(key) is None else number(key)

    def numbers(key: str) -> tuple[float, ...]:
        values = entries.get(key)
        return tuple(map(_as_number, values)) if isinstance(values, list) else ()

    def text(key: str) -> str | None:
        return None if entries.get(key) is None else str(entries[key])

    measured = None
    if "measured_gap_percent" in entries:
        values = {name: number(f"measured_{name}") for name in Measured._fields if name != "note"}
        measured = Measured(**values, note=text("measured_note"))
    return Score(
        average_aoi=number("exact" if "exact" in entries else "average_aoi"),
        average_cost=number("exact_cost" if "exact_cost" in entries else "average_cost"),
        transmit_rate=number("transmit_rate"),
        gap_percent=number("gap_percent"),
        gap_cost=number("gap_cost"),
        note=text("note"),
        is_exact=has_exact_scores(system) and "gap_ci95" not in entries,
        cost_is_age=cost_is_age(system),
        reads_hidden_fields=entries.get("reads_hidden_fields") is True,
        peak_aoi=number("peak_aoi"),
        error=number("error"),
        closed_form=optional("closed_form"),
        c=optional("c"),
        measured=measured,
        gap_ci95=number("gap_ci95") if "gap_ci95" in entries else None,
        cost_ci95=optional("cost_ci95"),
        simulated=_simulated_in(entries),
        simulated_cost=optional("simulated_cost"),
        source_aoi=numbers("source_aoi"),
        source_share=numbers("source_share"),
    )


def _simulated_in(entries: Mapping[str, object]) -> Estimate | None:
    if entries.get("simulated") is None and entries.get("simulated_cost") is None:
        return None
    return Estimate(_as_number(entries.get("simulated")), _as_number(entries.get("ci95")))


def _as_number(value: object) -> float:
    return float(value) if isinstance(value, int | float) else math.nan


class _Scorer:
    """Fills in one policy's score, by the methods that its system allows."""

    def __init__(self, system: System, policy: object, seed: int, quick: bool) -> None:
        self.system = system
        self.policy = policy
        self.seed = seed
        self.quick = quick
        self.reference = known_reference(system)
        usual = QUICK_SLOTS if quick else MEASURED_SLOTS
        self.measured_slots = max(usual, _MEASURED_SLOTS_PER_SOURCE * len(system.sources))
        reads_whole_states = getattr(policy, "reads_hidden_fields", False) is True
        self.blank = Score(
            is_exact=has_exact_scores(system),
            cost_is_age=cost_is_age(system),
            reads_hidden_fields=system.layout.has_hidden_fields and reads_whole_states,
        )

    def exactly(self, slots: int) -> Score:
        try:
            result = self._evaluated()
        except NotMemorylessError:
            if self.quick and has_separate_memories(self.policy) and not is_model(self.policy):
                return self.by_regret()
            if self.quick:
                raise
            result = replace(self.blank, note="it has a memory or tosses coins, so it has no exact score")
            slots = 0
        if self.quick and math.isnan(result.average_cost) and not result.cost_is_age:
            return _Scorer(self.system, self.policy, self.seed, quick=False).by_regret()
        if slots:
            run = simulate(self.system, self.policy, slots, self.seed)
            simulated = Estimate(run.average_aoi, run.ci95)
            result = replace(result, simulated=simulated, simulated_cost=run.average_cost, cost_ci95=run.cost_ci95)
        if not self.quick and not math.isfinite(result.average_cost) and self.system.can_deliver:
            with suppress(TooLargeError):
                result = replace(result, measured=self._measured())
        return result

    def by_sampling(self, slots: int) -> Score:
        """A simulation also tells what each source gets. Without one, regret gives the narrower interval."""
        if slots or not self.reference:
            with suppress(NotMemorylessError):
                return self._simulated(slots or self.measured_slots)
        return self.by_regret()

    def by_regret(self, env: object = None) -> Score:
        gap = self._measured(env)
        return replace(
            self.blank,
            is_exact=False,
            average_aoi=gap.average_aoi,
            average_cost=gap.average_cost,
            cost_ci95=gap.cost_ci95,
            gap_percent=gap.gap_percent,
            gap_cost=gap.gap_cost,
            gap_ci95=gap.ci95,
            note=gap.note,
        )

    def _evaluated(self) -> Score:
        known = replace(
            self.blank,
            closed_form=registry.closed_form_of(self.policy, self.system),
            c=self.policy.c if isinstance(self.policy, RatioAoR) else None,
        )
        try:
            result = self._quick_evaluation() if self.quick else evaluate(self.system, self.policy)
        except (TooLargeError, ConvergenceError) as error:
            return replace(known, note=str(error))
        where = "ages" if known.cost_is_age else "the state"
        stop = f"can stop delivering for good, for example from {where} {result.stops_at}"
        return replace(
            self._with_cost(known, result.average_cost),
            average_aoi=result.average_aoi,
            transmit_rate=result.transmit_rate,
            peak_aoi=result.peak_aoi,
            error=result.error,
            note=stop if result.stops_at else None,
        )

    def _quick_evaluation(self) -> Evaluation:
        """Leaving out the search for a stop makes a learner's score about three times as quick."""
        if not isinstance(self.system, RelaySystem):
            return evaluate(self.system, self.policy, tolerance=_QUICK_CUSTOM_TOLERANCE, effort=_QUICK_CUSTOM_EFFORT)
        is_trusted = isinstance(self.policy, Agent) and self.policy.keeps_delivering and self.policy.ignores_stale_relay
        if is_trusted and self.reference:
            return evaluate_trusted(self.system, self.policy, _QUICK_TOLERANCE)
        return evaluate(self.system, self.policy, tolerance=_QUICK_TOLERANCE)

    def _simulated(self, slots: int) -> Score:
        run = simulate(self.system, self.policy, slots, self.seed)
        lower = self.reference.value if self.reference else math.nan
        has_ages = any(source.is_relay for source in self.system.sources)
        return replace(
            self._with_cost(self.blank, run.average_cost),
            average_aoi=run.average_aoi,
            transmit_rate=run.transmit_rate,
            cost_ci95=run.cost_ci95,
            gap_ci95=100 * run.cost_ci95 / lower if lower > 0 else math.nan,
            note=run.note,
            simulated=Estimate(run.average_aoi, run.ci95),
            simulated_cost=run.average_cost,
            source_aoi=run.source_aoi if has_ages else (),
            source_share=run.source_share,
        )

    def _measured(self, env: object = None) -> Measured:
        gap = measure(self.system if env is None else env, self.policy, self.measured_slots, self.seed)
        return Measured(*(getattr(gap, name) for name in Measured._fields))

    def _with_cost(self, result: Score, cost: float) -> Score:
        """With this average cost, and the gap that follows from it."""
        if self.reference is None:
            return replace(result, average_cost=cost)
        gap_percent = self.reference.gap_percent(cost)
        gap_cost = 0.0 if gap_percent == 0 else cost - self.reference.value  # within its accuracy, the optimum itself
        return replace(result, average_cost=cost, gap_percent=gap_percent, gap_cost=gap_cost)


@contextmanager
def _notes_unspoken() -> Iterator[None]:
    """A score carries the note that a sampler would warn with, and a report the remark on Whittle's."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(measure|simulate|Whittle): ", RuntimeWarning)
        yield
