"""The one path from a policy to its score. It serves reports; nothing here feeds a learner."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from aoi_agents.protocols import DirectOnly, RatioAoR, RPAoR, SPAoR
from aoi_gym import (
    ConvergenceError,
    Gap,
    Network,
    NotMemorylessError,
    RelaySystem,
    Solution,
    TooLargeError,
    evaluate,
    lower_bound,
    measure,
    simulate,
    theory,
)
from aoi_gym.exact.solve import optimum_of
from aoi_gym.model import Model, as_network

_CLOSED_FORMS = {SPAoR: theory.sp_average_aoi, RPAoR: theory.rp_average_aoi, DirectOnly: theory.direct_average_aoi}
MEASURED_SLOTS, QUICK_SLOTS = 500_000, 30_000
_MEASURED = ("gap_percent", "ci95", "average_aoi", "note")


@dataclass(frozen=True)
class Score:
    """An infinite value is `inf`, an unknown one is NaN, and what does not apply is None.

    The first four are exact on one source. On a network they are sampled, and the gap is over the lower bound.
    """

    average_aoi: float = math.nan
    average_cost: float = math.nan
    transmit_rate: float = math.nan
    gap_percent: float = math.nan
    note: str | None = None
    peak_aoi: float = math.nan
    error: float = math.nan
    closed_form: float | None = None
    c: float | None = None
    simulated: tuple[float, float] | None = None
    """A sampled average AoI and its half-width."""
    measured: Gap | None = None
    """Where there is no finite exact value."""
    gap_ci95: float | None = None
    """On a network."""
    sources: tuple[tuple[float, float], ...] = ()
    """Each one's average age and share of the channel, where a network was simulated."""

    def as_json(self) -> dict[str, Any]:
        """Flat, with the fields that docs/interface.md lists."""
        sampled = dict(zip(("simulated", "ci95"), self.simulated or (), strict=False))
        if self.gap_ci95 is not None:
            names = ("average_aoi", "average_cost", "gap_percent", "gap_ci95", "transmit_rate", "note")
            by_source = dict(
                zip(("source_aoi", "source_share"), map(list, zip(*self.sources, strict=True)), strict=False)
            )
            return {name: getattr(self, name) for name in names} | sampled | by_source
        exact = {
            "closed_form": self.closed_form,
            "c": self.c,
            "exact": self.average_aoi,
            "exact_cost": self.average_cost,
        }
        exact |= {name: getattr(self, name) for name in ("gap_percent", "peak_aoi", "transmit_rate", "error", "note")}
        measured = {f"measured_{name}": getattr(self.measured, name) for name in _MEASURED if self.measured}
        return exact | sampled | measured


def optimum(system: RelaySystem) -> Solution | None:
    """The system's solution, or None if it is past the solver's limit."""
    try:
        return optimum_of(system)
    except TooLargeError:
        return None


def usual_slots(model: Model) -> int:
    """Enough for a simulated average to be good to about 0.2%."""
    sources = len(as_network(model))
    return max(10**7 // sources, 10**6, 2000 * sources)


def score(model: Model, policy: Any, slots: int = 0, seed: int = 0, *, quick: bool = False) -> Score:
    """With `slots`, the policy is also simulated. `quick` trades accuracy for time, for a chart during training."""
    measured_slots = max(QUICK_SLOTS if quick else MEASURED_SLOTS, 1000 * len(as_network(model)))
    if isinstance(model, Network):
        return _network_score(model, policy, slots, measured_slots, seed)
    try:
        result = _exact_score(model, policy, 1e-6 if quick else 1e-9)
    except NotMemorylessError:
        if quick:
            raise
        result, slots = Score(note="it has a memory or tosses coins, so it has no exact score"), 0
    if slots:
        run = simulate(model, policy, slots, seed)
        result = replace(result, simulated=(run.average_aoi, run.ci95))
    if not (quick or math.isfinite(result.average_cost)) and model.can_deliver and optimum(model):
        with _notes_unspoken():
            result = replace(result, measured=measure(model, policy, measured_slots, seed))
    return result


def _exact_score(system: RelaySystem, policy: Any, tolerance: float) -> Score:
    formula = _CLOSED_FORMS.get(type(policy))
    known = Score(
        closed_form=formula(system) if formula else None, c=policy.c if isinstance(policy, RatioAoR) else None
    )
    try:
        result = evaluate(system, policy, tolerance=tolerance)
    except (TooLargeError, ConvergenceError) as error:
        return replace(known, note=str(error))
    best = optimum(system)
    return replace(
        known,
        **{
            name: getattr(result, name)
            for name in ("average_aoi", "average_cost", "transmit_rate", "peak_aoi", "error")
        },
        gap_percent=best.gap_percent(result.average_cost) if best else math.nan,
        note=f"can stop delivering for good, for example from ages {result.stops_at}" if result.stops_at else None,
    )


def _network_score(network: Network, policy: Any, slots: int, measured_slots: int, seed: int) -> Score:
    """A simulation also tells what each source gets. Without one, regret gives the narrower interval."""
    with _notes_unspoken():
        bound = None
        with suppress(TooLargeError):
            bound = lower_bound(network)
        if slots or not bound:
            with suppress(NotMemorylessError):
                run, lower = (
                    simulate(network, policy, slots or measured_slots, seed),
                    bound.lower if bound else math.nan,
                )
                return Score(
                    run.average_aoi,
                    run.average_cost,
                    run.transmit_rate,
                    100 * (run.average_cost / lower - 1),
                    run.note,
                    simulated=(run.average_aoi, run.ci95),
                    gap_ci95=100 * run.cost_ci95 / lower,
                    sources=tuple(zip(run.source_aoi, run.source_share, strict=True)),
                )
        gap = measure(network, policy, measured_slots, seed)
    return Score(gap.average_aoi, gap.average_cost, math.nan, gap.gap_percent, gap.note, gap_ci95=gap.ci95)


@contextmanager
def _notes_unspoken() -> Iterator[None]:
    """A score carries the note that a sampler would warn with."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(measure|simulate): ", RuntimeWarning)
        yield
