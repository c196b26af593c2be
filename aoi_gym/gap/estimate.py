"""From summed costs and regrets to a gap with an interval, or to the reason why there is none.

For any agent whose state stays stable, with or without memory, the long-run mean regret is its average cost less the
reference. It is far less noisy than the cost itself, being zero wherever the agent acts optimally. The plain cost is
added up as well, as a check: the two can only part if the slots are not those of one long, stable run.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from aoi_gym.envs.slot_log import Episodes
from aoi_gym.gap import warm_up
from aoi_gym.model import Floats
from aoi_gym.sampling import student_interval

BATCHES = 32  # few and long, so that their means are nearly independent

_UNSEEN = 3.7  # the 97.5% upper limit of a Poisson mean when the count is 0
_DISAGREEMENT = 2.5  # times the summed 95% half-widths: five standard errors, which chance does not reach
_ROUNDING = 1e-4  # of the cost: the regrets' tables are of single precision


@dataclass(frozen=True)
class Gap:
    """How far an agent's average cost lies above the optimum, or above a lower bound on it.

    Where `note` says that the agent stops delivering, all is infinite. With any other note the two intervals are,
    unless the note only says that the system is too large for a reference. What has no meaning is NaN.

    Attributes:
        gap_percent: The gap in percent of the reference. NaN if that is 0 or below, or if there is none.
        ci95: The half-width of its 95% interval, in percentage points.
        average_aoi: The average age at D. NaN for a custom system, whose cost need not be an age.
        average_cost: The reference plus the gap, or the plain average if there is no reference.
        slots: How many were played.
        stops_delivering: Whether some source is no longer served.
        note: Why there is no interval, or no gap.
        gap_cost: The gap in units of cost.
        cost_ci95: The half-width of the 95% interval of `gap_cost` and of `average_cost`.

    >>> from aoi_gym import RelaySystem, measure, solve
    >>> gap = measure(RelaySystem(), solve(RelaySystem()).policy, slots=10_000, seed=0)
    >>> round(gap.gap_percent, 3), gap.slots
    (0.0, 10000)
    """

    gap_percent: float
    ci95: float
    average_aoi: float
    average_cost: float
    slots: int
    stops_delivering: bool = False
    note: str | None = None
    gap_cost: float = math.nan
    cost_ci95: float = math.inf


class Sum(IntEnum):
    """The columns of a table of batches. A tally adds up the first four, and derives the rest."""

    SLOTS = 0
    REGRET = 1
    COST = 2
    PAID = 3
    """The transmit costs, which are the part of the cost that is no age. NaN where the cost is no age at all."""
    REFERENCE = 4
    PERCENT = 5
    """The regret in percent of the reference."""


class Totals(NamedTuple):
    """All that a gap is made from."""

    early: Floats
    """(batches, `Sum`), of the slots in the episodes' warm-up."""
    settled: Floats
    """The same of all other slots."""
    starts: warm_up.Starts
    stops_delivering: bool
    note: str | None
    """From the waits for a delivery."""
    cost_unit: float = 1.0
    """That of the `Reference`."""


def gap_of(totals: Totals, episodes: Episodes) -> Gap:
    batches = totals.early + totals.settled
    played = int(batches[:, Sum.SLOTS].sum())
    if not played:
        return Gap(math.nan, math.inf, math.nan, math.nan, 0, note="no slot has been played yet")
    if totals.stops_delivering:
        age = math.inf if _means(batches)[Sum.PAID] >= 0 else math.nan
        return Gap(math.inf, math.inf, age, math.inf, played, True, totals.note, math.inf)

    effect = warm_up.effect_of(totals.starts, episodes, played, int(totals.settled[:, Sum.SLOTS].sum()))
    if effect.is_left_out:
        batches = totals.settled
    batches = batches[batches[:, Sum.SLOTS] > 0]
    note = totals.note or effect.note
    if math.isnan(_means(batches)[Sum.REFERENCE]):
        return _plain_average(batches, played, effect, note)
    return _by_regret(batches, played, effect, note, totals.cost_unit)


def _by_regret(batches: Floats, played: int, effect: warm_up.Effect, note: str | None, cost_unit: float) -> Gap:
    means = _means(batches)
    regret = means[Sum.REGRET]
    reference = means[Sum.REFERENCE]
    cost = reference + regret

    # Mistakes that are too rare to have been seen are each taken to cost one unit, such as a slot of age.
    unseen = _UNSEEN * cost_unit / batches[:, Sum.SLOTS].sum()
    bias = effect.bias(regret, reference)
    interval = math.hypot(_interval(batches, Sum.REGRET), unseen) + bias
    percent = 100 / reference if reference > 0 else math.nan
    ci95 = math.hypot(_interval(batches, Sum.PERCENT), percent * unseen) + percent * bias

    note = note or _disagreement(batches, cost, interval, effect)
    if note:
        interval = ci95 = math.inf
    return Gap(means[Sum.PERCENT], ci95, cost - means[Sum.PAID], cost, played, False, note, regret, interval)


def _disagreement(batches: Floats, cost: float, interval: float, effect: warm_up.Effect) -> str | None:
    plain = _means(batches)[Sum.COST]
    plain_interval = _interval(batches, Sum.COST)
    allowed = _DISAGREEMENT * (interval + plain_interval) + effect.plain_bias(plain) + _ROUNDING * abs(plain)
    if abs(plain - cost) <= allowed:
        return None
    return (
        f"the plain average cost, {plain:.4g} ± {plain_interval:.2g}, disagrees with the regret's estimate, "
        f"{cost:.4g} ± {interval:.2g}, so these slots are not those of one long, stable run: "
        "episodes may be too short or end in bad states, or the agent may be falling ever further behind"
    )


def _plain_average(batches: Floats, played: int, effect: warm_up.Effect, note: str | None) -> Gap:
    means = _means(batches)
    cost = means[Sum.COST]
    interval = math.inf if note else _interval(batches, Sum.COST) + effect.plain_bias(cost)
    no_gap = "the system is too large for a reference, so there is no gap: average_cost is the plain average"
    note = f"{note}; {no_gap}" if note else f"{no_gap}, {cost:.6g} ± {interval:.2g}"
    return Gap(math.nan, math.nan, cost - means[Sum.PAID], cost, played, False, note, math.nan, interval)


def _means(batches: Floats) -> list[float]:
    """Of each column, per slot."""
    return (batches.sum(axis=0) / batches[:, Sum.SLOTS].sum()).tolist()


def _interval(batches: Floats, column: Sum) -> float:
    """Batches differ in length, so the spread is that of their sums about the mean's share."""
    slots = batches[:, Sum.SLOTS]
    excess = batches[:, column] - _means(batches)[column] * slots
    return student_interval(excess * len(slots) / slots.sum())


def in_turn(parts: Sequence[Totals]) -> Totals:
    """The totals of systems that were played one after the other, as when each episode draws its own.

    Whole parts make a batch, so the interval also covers which systems happened to be drawn. A part is short, and so
    its note that it is too short for an interval of its own is dropped.
    """
    firsts = np.unique(np.arange(BATCHES) * len(parts) // BATCHES)
    early = np.add.reduceat([part.early.sum(axis=0) for part in parts], firsts)
    settled = np.add.reduceat([part.settled.sum(axis=0) for part in parts], firsts)
    stopped = [part.note for part in parts if part.stops_delivering]
    starts = warm_up.joined([part.starts for part in parts])
    cost_unit = max(part.cost_unit for part in parts)
    return Totals(early, settled, starts, bool(stopped), stopped[0] if stopped else None, cost_unit)


def side_by_side(gaps: Sequence[Gap]) -> Gap:
    """The mean, by slots, of the gaps of copies that have different systems."""
    if len(gaps) == 1:
        return gaps[0]
    slots = sum(gap.slots for gap in gaps)
    if not slots:
        return gaps[0]
    gaps = [gap for gap in gaps if gap.slots]

    def weighted(name: str) -> list[float]:
        return [getattr(gap, name) * gap.slots / slots for gap in gaps]

    means = {name: sum(weighted(name)) for name in ("gap_percent", "gap_cost", "average_aoi", "average_cost")}
    intervals = {name: math.hypot(*weighted(name)) for name in ("ci95", "cost_ci95")}
    worst = max(gaps, key=lambda gap: (gap.stops_delivering, gap.note is not None))
    return replace(worst, slots=slots, **means, **intervals)  # type: ignore[arg-type]
