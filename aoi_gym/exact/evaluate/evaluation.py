"""The exact long-run averages of any policy on the relay.

The search of stops.py first looks for a way in which the policy stops delivering. If there is none, the policy's Markov
chain is grown until the *truncation error*, which is the effect of the states left out, is within the tolerance.

A relay with r ≥ d is *stale*: it has nothing new for D. Most policies act alike at all such r, and the chain may then
*lump* those states into one, which makes it far smaller. docs/exact.md gives the limits.
"""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import NamedTuple

import numpy as np

from aoi_gym.errors import TooLargeError
from aoi_gym.exact.evaluate.chain import MAX_AGE, MAX_STATES, Chain, LongRun
from aoi_gym.exact.evaluate.outcomes import RandomisedPolicy, delivery_chance
from aoi_gym.exact.evaluate.stops import OutageTail, Stop, StopSearch
from aoi_gym.model import O_R, O_S, Ages, Floats, RelaySystem, check_relay
from aoi_gym.policies import CheckedPolicy
from aoi_gym.support import checks

TOLERANCE = 1e-9
HORIZON = 10**7  # below 2**24, so that a float32 observation still holds every age

_ACCEPTABLE = 1e-5  # the relative error that is still reported when the chain reaches its limit
_LEAST_FOLDS = 10  # e-folds of the longest wait that a chain must hold for that accuracy, as e^−10 is 5e-5
_PASSES_TO_LIMIT = 10  # the distribution is taken to be within so many of its last steps from its limit

# The chain's threshold. Poor values cost time, but never accuracy.
_THRESHOLD_PER_TOLERANCE = 2e-5  # by trial: this usually spares a second round
_RARE_ARRIVALS = 1 / 7  # below this p, the threshold has to fall like p², and not like p
_COARSE_ROUND_BELOW = 0.01  # below this p the chain may reach its limit, so a coarse result is secured first
_OVERSHOOT = 3  # the error falls a little more slowly than the threshold
_LARGEST_STEP = 1000  # of the threshold in one round, as a very large error says little about what is missing
_LOWEST_THRESHOLD = 1e-60  # an error that persists down to here comes from the tail, and no threshold will mend it
_OLDEST_FRONTIER = 500  # states from which to search for a stop once more, about as many as the search starts with

# Lumping.
_LUMP_AT_ONCE_BELOW = 0.015  # below this p, the chain with every r would pass MAX_STATES
_YOUNG = 48  # d and r − d up to here, and s up to half of it, make some 40,000 states: little work for any policy
_SAME_PROBABILITY = 1e-7  # float32's precision

_TOO_LARGE = (
    f"the ages spread too far for an exact score (the limits are {MAX_STATES:,} states and an age of {MAX_AGE:,}), "
    "and the average may be infinite; "
    "use aoi_gym.simulate, or aoi_gym.theory for the paper's protocols"
)


@dataclass(frozen=True)
class Evaluation:
    """A policy's long-run values from the start state. `evaluate` returns one.

    A custom system's cost need not be an age, so there `average_aoi` and `peak_aoi` are NaN.

    Attributes:
        average_aoi: The mean of d over slots.
        average_cost: The mean cost of a slot. On a relay it is `average_aoi` + `transmit_cost` × `transmit_rate`.
        peak_aoi: The mean of d, before the drop, over the slots in which D receives something fresher.
        transmit_rate: The share of slots with O_S or O_R, or on a custom system with any action but the last.
        error: An estimate, on the safe side, of the absolute error in the two averages.
        distribution: `distribution[d]` is the share of slots with that age at D. None on a custom system.
        stops_at: If the policy can stop delivering for good, a state in which it has. The averages are then infinite,
            and the other values describe the run after the stop.

    >>> always_broadcast = lambda ages: np.zeros(len(ages), int)
    >>> round(evaluate(RelaySystem(p=1, p_sd=0.25), always_broadcast).average_aoi, 6)
    4.0
    """

    average_aoi: float
    average_cost: float
    peak_aoi: float
    transmit_rate: float
    error: float
    distribution: Floats | None = field(repr=False, compare=False)
    stops_at: tuple[int, ...] | None = None

    def violation(self, x: float) -> float:
        """The share of slots in which the age at D is above `x`.

        Raises:
            ValueError: `x` is no number, or the system is a custom one.

        >>> always_broadcast = lambda ages: np.zeros(len(ages), int)
        >>> round(evaluate(RelaySystem(p=1, p_sd=0.5), always_broadcast).violation(3), 6)
        0.125
        """
        if not isinstance(x, Real) or math.isnan(x):
            raise ValueError(f"the age threshold must be a number, got {x!r}")
        if self.distribution is None:
            raise ValueError("a custom system has no age at D; charge 1 for a violation, as catalog.deadline does")
        if self.stops_at or x < 1:
            return 1.0
        ages = np.arange(len(self.distribution))
        return float(self.distribution[ages > x].sum())


class _Attempt(NamedTuple):
    """A chain that has been grown until it was accurate enough, or else as far as the limits allow."""

    chain: Chain
    result: Evaluation | None
    """None if the chain holds no delivery."""
    is_accurate: bool


def evaluate(
    system: RelaySystem, policy: object, *, tolerance: float = TOLERANCE, horizon: int = HORIZON
) -> Evaluation:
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
    check_relay(system)
    tolerance = checks.number("tolerance", tolerance, 1e-12, 1e-2)
    horizon = checks.whole("horizon", horizon, 1000, 10**12)
    checked = CheckedPolicy(policy, system)

    search = StopSearch(system, checked, horizon)
    if stop := search.find():
        return _after_stop(stop)
    best_route = max(system.p_sd, min(system.p_sr, system.p_rd))
    if min(system.p, best_route) * MAX_AGE < _LEAST_FOLDS:
        raise TooLargeError(_TOO_LARGE)

    if checked.ignores_stale_relay:
        return _conclude(_grow(system, checked, search.tail, tolerance, lumped=True), search)
    if system.p_sr == 0:
        return _evaluate_with_deaf_relay(system, checked, tolerance, horizon)
    return _conclude(_grow_lumping_if_needed(system, checked, search.tail, tolerance, horizon), search)


def evaluate_trusted(system: RelaySystem, policy: object, tolerance: float) -> Evaluation:
    """A quicker `evaluate`, for a policy that is known to ignore a stale relay and never to stop delivering."""
    checked = CheckedPolicy(policy, system)
    search = StopSearch(system, checked, HORIZON)
    return _conclude(_grow(system, checked, search.tail, tolerance, lumped=True), search)


def _grow(system: RelaySystem, policy: RandomisedPolicy, tail: OutageTail, tolerance: float, lumped: bool) -> _Attempt:
    """Lowers the chain's threshold until the error is within the tolerance, or a limit is reached."""
    chain = Chain(system, policy, lumped)
    threshold = _first_threshold(system.p, tolerance)
    while True:
        within_limits = chain.grow(threshold)
        result = _averages(system, chain, tail)
        excess = result.error / (tolerance * result.average_cost) if result else math.inf
        if excess <= 1:
            return _Attempt(chain, result, is_accurate=True)
        if not within_limits or threshold < _LOWEST_THRESHOLD:
            return _Attempt(chain, result, is_accurate=False)
        threshold /= min(_OVERSHOOT * excess, _LARGEST_STEP)


def _first_threshold(p: float, tolerance: float) -> float:
    """Rare arrivals spread the mass over more states, each of which then holds less."""
    aim = tolerance * min(1, p / _RARE_ARRIVALS)
    if p < _COARSE_ROUND_BELOW:
        aim = max(aim, _ACCEPTABLE / 2)
    return _THRESHOLD_PER_TOLERANCE * p * aim


def _averages(system: RelaySystem, chain: Chain, tail: OutageTail) -> Evaluation | None:
    long_run = chain.long_run()
    deliveries = long_run.shares * delivery_chance(chain.ages, chain.probabilities, system.p_sd, system.p_rd)
    if not deliveries.any():
        return None
    _, _, d = chain.ages.T
    sending = chain.probabilities[:, O_S] + chain.probabilities[:, O_R]
    average_aoi = float(long_run.shares @ d)
    transmit_rate = min(1.0, float(long_run.shares @ sending))
    average_cost = average_aoi + system.transmit_cost * transmit_rate
    iteration_error = _PASSES_TO_LIMIT * long_run.residual * average_cost
    return Evaluation(
        average_aoi=average_aoi,
        average_cost=average_cost,
        peak_aoi=float(deliveries @ d / deliveries.sum()),
        transmit_rate=transmit_rate,
        error=_truncation_error(system, chain, long_run, tail, average_aoi) + iteration_error,
        distribution=np.bincount(d, long_run.shares).astype(np.float64),
    )


def _truncation_error(
    system: RelaySystem, chain: Chain, long_run: LongRun, tail: OutageTail, average_aoi: float
) -> float:
    """How wrong the average can be for the states left out. It is a cautious estimate, not a certificate.

    Mass leaks into each frontier state x at a rate ℓ(x) a slot. Were it followed, it would stay outside the chain for
    some T slots, at an age of about d(x) + T, and so add Σ ℓ(x)·T·(d(x) + T) to the average. An outage that goes on
    past the chain's largest age adds the cost of its tail.
    """
    _, _, d = chain.ages.T
    largest_age = int(d.max())
    stay = max(average_aoi, largest_age / _LEAST_FOLDS)  # T, at least one e-fold of the slowest wait
    while_outside = float(long_run.leak @ (d + stay + system.transmit_cost)) * stay
    return while_outside + float(long_run.leak.sum()) * tail.cost_beyond(largest_age)


def _conclude(attempt: _Attempt, search: StopSearch) -> Evaluation:
    """The attempt's result, if it is good enough to report."""
    chain, result, is_accurate = attempt
    if result and is_accurate:
        return result

    # Mass that keeps climbing may have run into a stop that the search passed by.
    frontier = chain.ages[chain.frontier].astype(np.int64)
    oldest = frontier[np.argsort(frontier[:, 2])[-_OLDEST_FRONTIER:]]
    if len(oldest) and (stop := search.find(oldest)):
        return _after_stop(stop)
    if result and result.error <= _ACCEPTABLE * result.average_cost:
        return result
    raise TooLargeError(_TOO_LARGE)


def _after_stop(stop: Stop) -> Evaluation:
    return Evaluation(
        average_aoi=math.inf,
        average_cost=math.inf,
        peak_aoi=math.inf,
        transmit_rate=stop.transmit_rate,
        error=0.0,
        distribution=np.zeros(0),
        stops_at=stop.ages,
    )


def _grow_lumping_if_needed(
    system: RelaySystem, policy: RandomisedPolicy, tail: OutageTail, tolerance: float, horizon: int
) -> _Attempt:
    """For a policy that has made no promise about a stale relay. Its r is followed exactly wherever that fits."""
    if system.p < _LUMP_AT_ONCE_BELOW and _ignores_stale_relay_when_young(policy):
        attempt = _grow(system, policy, tail, tolerance, lumped=True)
        if _ignores_stale_relay_on(attempt.chain, policy, horizon):
            return attempt
    attempt = _grow(system, policy, tail, tolerance, lumped=False)
    if not attempt.is_accurate and _ignores_stale_relay_on(attempt.chain, policy, horizon):
        return _grow(system, policy, tail, tolerance, lumped=True)
    return attempt


def _ignores_stale_relay_when_young(policy: RandomisedPolicy) -> bool:
    """Tries every small r − d in the youngest states, where a single exception could weigh most."""
    s, d, lag = np.mgrid[: _YOUNG // 2, 1 : _YOUNG + 1, 1 : _YOUNG + 1]
    ages = np.stack([s, d + lag, d], axis=-1)[s <= d]
    return _are_alike(policy(ages), policy(_with_lag(ages, 0)))


def _ignores_stale_relay_on(chain: Chain, policy: RandomisedPolicy, horizon: int) -> bool:
    """Whether, wherever r ≥ d in the chain, the policy acts the same at r = d and at a random r up to the horizon."""
    _, r, d = chain.ages.T
    stale = ~chain.frontier & (r >= d)
    ages = chain.ages[stale].astype(np.int64)
    known = chain.probabilities[stale]
    at_every_scale = (horizon ** np.random.default_rng(0).random(len(ages))).astype(np.int64) - 1
    return all(_are_alike(policy(_with_lag(ages, lag)), known) for lag in (0, at_every_scale))


def _evaluate_with_deaf_relay(
    system: RelaySystem, policy: RandomisedPolicy, tolerance: float, horizon: int
) -> Evaluation:
    """Where R never hears S, r grows for ever. So in the long run the policy sees an r that is past the horizon."""

    def in_the_long_run(ages: Ages) -> Floats:
        return policy(_with_lag(ages, horizon))

    search = StopSearch(system, in_the_long_run, horizon)
    if stop := search.find():
        s, _, d = stop.ages
        return _after_stop(stop._replace(ages=(s, d + horizon, d)))
    attempt = _grow(system, in_the_long_run, search.tail, tolerance, lumped=True)
    result = _conclude(attempt, search)

    expanded = ~attempt.chain.frontier
    ages = attempt.chain.ages[expanded].astype(np.int64)
    for lag in (horizon + 1, horizon * 3 // 2):  # the first shows a short period in r, and the second a slow drift
        if not _are_alike(policy(_with_lag(ages, lag)), attempt.chain.probabilities[expanded]):
            raise TooLargeError(
                f"with p_sr = 0 the relay's age grows for ever, and the policy still depends on it at {horizon:,}; "
                "use aoi_gym.simulate"
            )
    return result


def _with_lag(ages: Ages, lag: Ages | int) -> Ages:
    """These states with r = d + lag."""
    s, _, d = ages.T
    return np.stack([s, d + lag, d], axis=1)


def _are_alike(probabilities: Floats, others: Floats) -> bool:
    return np.allclose(probabilities, others, rtol=0, atol=_SAME_PROBABILITY)
