"""The exact long-run score of any policy.

`scouts` first look for a way in which the policy stops delivering. If there is none, its Markov `Chain` is grown until
the `error_of` leaving out the rest is within the tolerance. docs/exact.md gives the limits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.evaluate.chain import MAX_AGE, MAX_STATES, Chain, Floats
from aoi_gym.exact.evaluate.lumping import acts_alike, ignores_stale_relay, seems_to_ignore_stale_relay
from aoi_gym.exact.evaluate.omission import error_of, error_of_mixing
from aoi_gym.exact.evaluate.outcomes import delivery_chance
from aoi_gym.exact.evaluate.scouts import Scouts, Stop
from aoi_gym.model import O_R, O_S, Ages, RelaySystem, require_one_source
from aoi_gym.policies import CheckedPolicy
from aoi_gym.support import checks

HORIZON = 10**7  # below 2**24, so that a float32 observation still holds every age
_ACCEPTABLE = 1e-5  # the relative error that is still reported when the chain reaches its limit
_RARE = 0.015
_TOO_LARGE = (
    f"the ages spread too far for an exact score (the limits are {MAX_STATES:,} states and an age of {MAX_AGE:,}), "
    "and the average may be infinite; "
    "use aoi_gym.simulate, or aoi_gym.theory for the paper's protocols"
)


@dataclass(frozen=True)
class Evaluation:
    """Long-run values from the start state.

    If the policy can stop delivering for good, `stops_at` is an example state, the averages are infinite,
    and the other values describe the run after the stop.
    """

    average_aoi: float
    average_cost: float
    """`average_aoi` + `transmit_cost` × `transmit_rate`."""
    peak_aoi: float
    transmit_rate: float
    error: float
    """An estimate, on the safe side, of the absolute error in the two averages."""
    distribution: Floats = field(repr=False, compare=False)
    """`distribution[d]` is the share of slots with Δ_D = d."""
    stops_at: tuple[int, int, int] | None = None

    def violation(self, x: Any) -> float:
        """The share of slots with Δ_D > x."""
        if not isinstance(x, Real) or math.isnan(x):
            raise ValueError(f"the age threshold must be a number, got {x!r}")
        return 1.0 if self.stops_at or x < 1 else float(self.distribution[np.arange(len(self.distribution)) > x].sum())


def evaluate(system: RelaySystem, policy: Any, *, tolerance: float = 1e-9, horizon: int = HORIZON) -> Evaluation:
    """Scores a policy on the uncapped system, with no sampling.

    Args:
        system: The system.
        policy: A callable from (n, 3) ages to n actions or (n, 3) probabilities, or a Stable-Baselines3 model.
        tolerance: The relative error to aim for.
        horizon: The age out to which to look for states in which the policy stops delivering.

    Raises:
        ValueError: The policy gave an invalid answer.
        TooLargeError: The ages spread too far.
    """
    require_one_source(system, "a network has no exact score; use aoi_gym.simulate, or aoi_gym.measure for its gap")
    tolerance = checks.number("tolerance", tolerance, 1e-12, 1e-2)
    horizon = checks.whole("horizon", horizon, 1000, 10**12)
    checked = CheckedPolicy(policy, system)
    scouts = Scouts(system, checked, horizon)
    if stop := scouts.find_stop():
        return _stopped(stop)
    if 10 / min(system.p, max(system.p_sd, min(system.p_sr, system.p_rd), 1e-300)) > MAX_AGE:
        raise TooLargeError(_TOO_LARGE)
    if system.p_sr == 0 and not checked.ignores_stale_relay:
        return _with_deaf_relay(system, checked, tolerance, horizon)

    def scored(lumped: bool) -> tuple[Evaluation | None, bool, Chain]:
        chain = Chain(system, checked, lumped)
        return *_refine(system, chain, scouts, tolerance), chain

    # A stale relay's age multiplies the states. With rare arrivals they would pass the limit, so it goes at once.
    if checked.ignores_stale_relay or (system.p < _RARE and seems_to_ignore_stale_relay(checked)):
        result, complete, chain = scored(lumped=True)
        if checked.ignores_stale_relay or ignores_stale_relay(checked, chain, horizon):
            return _accept(result, complete, chain, scouts)
    result, complete, chain = scored(lumped=False)
    if not complete and ignores_stale_relay(checked, chain, horizon):
        result, complete, chain = scored(lumped=True)
    return _accept(result, complete, chain, scouts)


def evaluate_unscouted(system: RelaySystem, policy: Any, tolerance: float) -> Evaluation:
    """A quicker `evaluate`, for a policy that is known to ignore a stale relay and never to stop delivering."""
    checked = CheckedPolicy(policy, system)
    chain, scouts = Chain(system, checked, lumped=True), Scouts(system, checked, HORIZON)
    return _accept(*_refine(system, chain, scouts, tolerance), chain, scouts)


def _refine(system: RelaySystem, chain: Chain, scouts: Scouts, tolerance: float) -> tuple[Evaluation | None, bool]:
    """Grows the chain until the error is small enough. The flag says whether it got there."""
    # A guess that usually spares a second round. With rare arrivals the chain may reach its limit, so there a
    # coarse round comes first, to have a result to fall back on.
    threshold = 2e-5 * system.p * max(tolerance * min(1, 7 * system.p), _ACCEPTABLE / 2 if system.p < 0.01 else 0)
    while True:
        within_limits = chain.grow(threshold)
        result = _measure(system, chain, scouts)
        excess = result.error / (tolerance * result.average_cost) if result else math.inf
        if excess <= 1 or not within_limits or threshold < 1e-60:
            return result, excess <= 1
        threshold /= min(3 * excess, 1000)


def _accept(result: Evaluation | None, complete: bool, chain: Chain, scouts: Scouts) -> Evaluation:
    if not complete:  # mass that keeps climbing may have found a stop that the scouts walked past
        ages = chain.ages[chain.frontier].astype(np.int64)
        if len(ages) and (stop := scouts.find_stop(ages[np.argsort(ages[:, 2])[-500:]])):
            return _stopped(stop)
    if result is None or not (complete or result.error <= _ACCEPTABLE * result.average_cost):
        raise TooLargeError(_TOO_LARGE)
    return result


def _measure(system: RelaySystem, chain: Chain, scouts: Scouts) -> Evaluation | None:
    shares, leak, residual = chain.long_run()
    deliveries = shares * delivery_chance(chain.ages, chain.probabilities, system.p_sd, system.p_rd)
    if not deliveries.any():
        return None
    d = chain.ages[:, 2]
    average = float(shares @ d)
    rate = min(1.0, float(shares @ (chain.probabilities[:, O_S] + chain.probabilities[:, O_R])))
    cost = average + system.transmit_cost * rate
    error = error_of(system, scouts, d, leak, average) + error_of_mixing(residual, cost)
    peak = float(deliveries @ d / deliveries.sum())
    return Evaluation(average, cost, peak, rate, error, np.bincount(d, shares).astype(np.float64))


def _stopped(stop: Stop) -> Evaluation:
    return Evaluation(math.inf, math.inf, math.inf, stop.transmit_rate, 0.0, np.zeros(0), stop.ages)


def _with_deaf_relay(system: RelaySystem, policy: CheckedPolicy, tolerance: float, horizon: int) -> Evaluation:
    """A deaf relay's age grows for ever, so in the long run the policy sees one beyond the horizon."""

    def seeing(lead: int) -> Callable[[Ages], Floats]:
        return lambda ages: policy(ages[:, [0, 2, 2]] + (0, lead, 0))

    scouts = Scouts(system, seeing(horizon), horizon)
    if stop := scouts.find_stop():
        s, _, d = stop.ages
        return _stopped(Stop((s, d + horizon, d), stop.transmit_rate))
    chain = Chain(system, seeing(horizon), lumped=True)
    result = _accept(*_refine(system, chain, scouts, tolerance), chain, scouts)
    if not all(acts_alike(chain, seeing(lead)) for lead in (horizon + 1, horizon * 3 // 2)):
        raise TooLargeError(
            f"with p_sr = 0 the relay's age grows for ever, and the policy still depends on it at {horizon:,}; "
            "use aoi_gym.simulate"
        )
    return result
