"""The one path from a policy to its `Score`. It serves reports; nothing here feeds a learner.

One source is scored exactly, and measured where that gives no finite number. A network is always sampled.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from aoi_agents import registry
from aoi_agents.protocols import RatioAoR
from aoi_gym import (
    ConvergenceError,
    Gap,
    Network,
    NotMemorylessError,
    RelaySystem,
    Solution,
    TooLargeError,
    evaluate,
    measure,
    simulate,
)
from aoi_gym.exact import Reference, reference_for
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import System

MEASURED_SLOTS = 500_000  # gives a good agent's gap to about a tenth of a point
QUICK_SLOTS = 30_000  # enough for one point of a chart
_MEASURED_SLOTS_PER_SOURCE = 1000  # so that each source of a large network is served many times
_TOLERANCE = 1e-9
_QUICK_TOLERANCE = 1e-6

Json = dict[str, object]


class Estimate(NamedTuple):
    """A sampled mean, and the half-width of its 95% interval."""

    mean: float
    ci95: float


@dataclass(frozen=True)
class Score:
    """What every score has. An infinite value is `inf`, and an unknown one is NaN.

    Attributes:
        average_aoi: NaN where the cost is no age.
        average_cost: What the agent minimises.
        transmit_rate: Transmissions in a slot.
        gap_percent: How far the cost lies above the system's `Reference`.
        note: Why a value is infinite, unknown or not to be trusted.
        gap_cost: The gap in units of cost.
        gap_ci95: The half-width of `gap_percent`, where that was sampled.
    """

    is_exact: ClassVar[bool] = True

    average_aoi: float = math.nan
    average_cost: float = math.nan
    transmit_rate: float = math.nan
    gap_percent: float = math.nan
    note: str | None = None
    gap_cost: float = math.nan
    gap_ci95: float | None = None

    def summary(self) -> Json:
        """The few numbers that a training run keeps."""
        return self._entries("average_aoi", "average_cost", "gap_percent", "transmit_rate")

    def as_json(self) -> Json:
        """Flat, with the keys that docs/commands.md lists."""
        return self.summary()

    def _entries(self, *names: str) -> Json:
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class RelayScore(Score):
    """The exact score of a policy on one relay.

    Attributes:
        peak_aoi: From `evaluate`.
        error: From `evaluate`.
        closed_form: The average age by formula, where there is one.
        c: The parameter of Ratio-AoR.
        simulated: The average age, where a simulation was asked for.
        measured: The gap by sampling, where there is no finite exact value.
    """

    peak_aoi: float = math.nan
    error: float = math.nan
    closed_form: float | None = None
    c: float | None = None
    simulated: Estimate | None = None
    measured: Gap | None = None

    def as_json(self) -> Json:
        entries = self._entries("closed_form", "c")
        entries["exact"] = self.average_aoi
        entries["exact_cost"] = self.average_cost
        entries |= self._entries("gap_percent", "peak_aoi", "transmit_rate", "error", "note")
        if self.simulated:
            entries["simulated"], entries["ci95"] = self.simulated
        if self.measured:
            for name in ("gap_percent", "ci95", "average_aoi", "note"):
                entries[f"measured_{name}"] = getattr(self.measured, name)
        return entries


@dataclass(frozen=True)
class NetworkScore(Score):
    """The sampled score of a policy on a network. Its gap is over the lower bound.

    Attributes:
        simulated: The average age, where the policy was simulated and not measured.
        source_aoi: Each source's average age, in that case.
        source_share: The share of the slots in which each source sent, in that case.
    """

    is_exact = False

    simulated: Estimate | None = None
    source_aoi: tuple[float, ...] = ()
    source_share: tuple[float, ...] = ()

    def summary(self) -> Json:
        return self._entries("average_aoi", "average_cost", "gap_percent", "gap_ci95")

    def as_json(self) -> Json:
        entries = self.summary() | self._entries("transmit_rate", "note")
        if self.simulated:
            entries["simulated"], entries["ci95"] = self.simulated
            entries["source_aoi"] = list(self.source_aoi)
            entries["source_share"] = list(self.source_share)
        return entries


def score(system: System, policy: object, slots: int = 0, seed: int = 0, *, quick: bool = False) -> Score:
    """How well a policy does on a system.

    Args:
        system: The system.
        policy: Anything that `aoi_gym.measure` takes.
        slots: If above 0, the policy is also simulated for that long.
        seed: For all that is sampled.
        quick: Trades accuracy for time, for a chart during training.

    Raises:
        NotMemorylessError: `quick` was asked for on one source, and the policy has a memory.
    """
    measured_slots = QUICK_SLOTS if quick else MEASURED_SLOTS
    measured_slots = max(measured_slots, _MEASURED_SLOTS_PER_SOURCE * len(system.sources))
    with _notes_unspoken():
        if isinstance(system, Network):
            return _score_network(system, policy, slots, measured_slots, seed)
        return _score_relay(system, policy, slots, measured_slots, seed, quick)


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
    """Enough for a simulated average to be good to about 0.2%."""
    sources = len(system.sources)
    return max(10**7 // sources, 10**6, 2000 * sources)


def _score_relay(system: RelaySystem, policy: object, slots: int, measured_slots: int, seed: int, quick: bool) -> Score:
    try:
        result = _exact_score(system, policy, _QUICK_TOLERANCE if quick else _TOLERANCE)
    except NotMemorylessError:
        if quick:
            raise
        result = RelayScore(note="it has a memory or tosses coins, so it has no exact score")
        slots = 0
    if slots:
        run = simulate(system, policy, slots, seed)
        result = replace(result, simulated=Estimate(run.average_aoi, run.ci95))
    if not quick and not math.isfinite(result.average_cost) and known_reference(system):
        result = replace(result, measured=measure(system, policy, measured_slots, seed))
    return result


def _exact_score(system: RelaySystem, policy: object, tolerance: float) -> RelayScore:
    known = RelayScore(
        closed_form=registry.closed_form_of(policy, system),
        c=policy.c if isinstance(policy, RatioAoR) else None,
    )
    try:
        result = evaluate(system, policy, tolerance=tolerance)
    except (TooLargeError, ConvergenceError) as error:
        return replace(known, note=str(error))
    reference = known_reference(system)
    return replace(
        known,
        average_aoi=result.average_aoi,
        average_cost=result.average_cost,
        transmit_rate=result.transmit_rate,
        peak_aoi=result.peak_aoi,
        error=result.error,
        gap_percent=reference.gap_percent(result.average_cost) if reference else math.nan,
        gap_cost=result.average_cost - reference.value if reference else math.nan,
        note=f"can stop delivering for good, for example from ages {result.stops_at}" if result.stops_at else None,
    )


def _score_network(network: Network, policy: object, slots: int, measured_slots: int, seed: int) -> NetworkScore:
    """A simulation also tells what each source gets. Without one, regret gives the narrower interval."""
    reference = known_reference(network)
    if slots or not reference:
        with suppress(NotMemorylessError):
            return _simulated_score(network, policy, slots or measured_slots, seed, reference)
    gap = measure(network, policy, measured_slots, seed)
    return NetworkScore(
        average_aoi=gap.average_aoi,
        average_cost=gap.average_cost,
        gap_percent=gap.gap_percent,
        gap_cost=gap.average_cost - reference.value if reference else math.nan,
        gap_ci95=gap.ci95,
        note=gap.note,
    )


def _simulated_score(
    network: Network, policy: object, slots: int, seed: int, reference: Reference | None
) -> NetworkScore:
    run = simulate(network, policy, slots, seed)
    lower = reference.value if reference else math.nan
    return NetworkScore(
        average_aoi=run.average_aoi,
        average_cost=run.average_cost,
        transmit_rate=run.transmit_rate,
        gap_percent=reference.gap_percent(run.average_cost) if reference else math.nan,
        gap_cost=run.average_cost - lower,
        gap_ci95=100 * run.cost_ci95 / lower if lower > 0 else math.nan,
        note=run.note,
        simulated=Estimate(run.average_aoi, run.ci95),
        source_aoi=run.source_aoi,
        source_share=run.source_share,
    )


@contextmanager
def _notes_unspoken() -> Iterator[None]:
    """A score carries the note that a sampler would warn with."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(measure|simulate): ", RuntimeWarning)
        yield
