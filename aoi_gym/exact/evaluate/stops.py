"""Looks for a way in which a policy stops delivering for good, however unlikely it is.

An average is infinite as soon as some reachable state never leads to a delivery. A chain that follows the probability
would miss a rare one. So this search follows several hundred *paths* that the system can take, and ignores how probable
they are. It has three stages:

1. Spread out from the start, to states whose ages differ at every scale.
2. From each, go through an outage until d reaches the *horizon*.
3. There, give the policy a thousand slots to *try*, which is to send D something fresher over a link that exists.
   A path on which it never tries has found a stop.

Where every link can fail, an outage of any length is possible whatever the policy does, so a path may jump over many
slots of one. With a perfect link the policy can end an outage, so there the paths take many more single slots.

This is a search, not a proof. docs/methods/relay.md says what it can miss.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.exact.evaluate.outcomes import OUTCOMES, RandomisedPolicy, delivery_chance, outcome_chances
from aoi_gym.model import O_N, O_S, START, Ages, Flags, Floats, RelaySystem, advance

_NEGLIGIBLE = 1e-7  # a lower chance counts as not trying: it is float32's precision, and one try in the default horizon
_TINY = 1e-300  # in place of a division by zero

# The sizes below are a compromise between the stops that the tests hide and the time, which is 50 to 100 calls of an
# ordinary policy. None of them enters a finite average.

# Stage 1.
_PATHS = 768
_SPREAD_SLOTS = 32  # the most single slots on a path
_SPREAD_STREAKS = 16  # how often a path changes its favourite outcome
_SPREAD_SLOTS_IF_PERFECT = 500  # without jumps, a difference of k between two ages needs one streak of k slots
_SPREAD_STREAKS_IF_PERFECT = 4
_FAVOUR = 1e6  # the odds for the favourite outcome, where it is possible
_JUMP_CHANCE = 0.3  # after each slot
_NO_ARRIVAL_CHANCE = 0.3  # that a jump has no arrivals, so that s grows too
_SPREAD_DIVISOR = 100  # jumps are at most the horizon over this, so that all of them together stay well below it

# Stage 2.
_JUMP_SHARE = 0.3  # of the age reached, so that the horizon takes logarithmic time
_SPARE_JUMPS = 8  # for the smallest ages, where that share rounds down to nothing
_SINGLE_SLOTS_IF_PERFECT = 1000  # an outage must last so long, slot by slot, before a path may jump
_NO_ARRIVAL_SHARE = 0.25  # of the paths
_LAST_BANDS = 3  # they span the upper half of the ages, and stand for how the policy goes on
_NO_MEAN = 1e200  # as good as infinite, but still 0 when it is multiplied by a leak of 0

# Stage 3.
_WAIT_SLOTS = 1000
_FAIR_SLOTS = 100  # the first ones, in which all that is possible is equally likely
_THINNING_SLOT = 125  # a path that has seen no try by now is nearly sure to be stuck, so a few of them will do
_THINNED_PATHS = 24

_Outcomes = NDArray[np.intp]
"""For each path, a row of `OUTCOMES`."""


class Stop(NamedTuple):
    """Where a policy was seen to stop delivering, and its transmit rate from there on (NaN if that varies)."""

    ages: tuple[int, int, int]
    transmit_rate: float


class _Slot(NamedTuple):
    """For each path: the new ages, and whether R and whether D received something fresher."""

    ages: Ages
    overheard: Flags
    delivered: Flags


class StopSearch:
    """The search for one policy. It is seeded, so it finds the same each time."""

    def __init__(self, system: RelaySystem, policy: RandomisedPolicy, horizon: int) -> None:
        self._system = system
        self._policy = policy
        self._horizon = horizon
        self._all_links_can_fail = max(system.links) < 1
        self._rng = np.random.default_rng(0)
        self.tail = OutageTail(system, horizon)

    def find(self, starts: Ages | None = None) -> Stop | None:
        """A stop, if one is found. Reachable states that are given as `starts` take the place of the first stage."""
        if starts is None:
            starts = self._spread_out()
        at_horizon, passive_since = self._go_to_horizon(starts)
        if not len(at_horizon):
            return None
        return self._wait_for_a_try(at_horizon, passive_since)

    def _spread_out(self) -> Ages:
        """Stage 1: reachable states whose ages differ at every scale.

        A large difference needs a long streak of one kind of slot. So each path keeps to a favourite outcome and an
        arrival chance for a while. It also has its own number of slots, and its own scale of jumps.
        """
        rng = self._rng
        most_slots = _SPREAD_SLOTS if self._all_links_can_fail else _SPREAD_SLOTS_IF_PERFECT
        streaks = _SPREAD_STREAKS if self._all_links_can_fail else _SPREAD_STREAKS_IF_PERFECT
        longest_jump = np.geomspace(1, self._horizon // _SPREAD_DIVISOR, _PATHS)
        slots = np.geomspace(1, most_slots, _PATHS)[rng.permutation(_PATHS)].round()
        favourite = np.zeros(_PATHS, np.intp)
        arrival_chance = np.zeros(_PATHS)
        ages = np.tile(START, (_PATHS, 1))
        for slot in range(most_slots):
            going = np.flatnonzero(slot < slots)
            streak_ends = rng.random(len(going)) * slots[going] < streaks
            changing = going[streak_ends | (slot == 0)]
            favourite[changing] = rng.integers(len(OUTCOMES), size=len(changing))
            arrival_chance[changing] = rng.integers(3, size=len(changing)) / 2  # never, half the time, or always

            possible = outcome_chances(self._system, self._policy(ages[going])) > 0
            odds = 1 + _FAVOUR * np.eye(len(OUTCOMES))[favourite[going]]
            outcomes = self._draw_outcomes(possible * odds)
            arrivals = self._draw_arrivals(len(going), arrival_chance[going])
            ages[going] = self._jump_now_and_then(_play(ages[going], outcomes, arrivals).ages, longest_jump[going])
        return ages

    def _jump_now_and_then(self, ages: Ages, longest_jump: Floats) -> Ages:
        s, r, d = ages.T
        # Where all three are equally old, not even a perfect link can end the wait for the next update.
        awaits_arrival = (s == np.maximum(r, d)) & (self._system.p < 1)
        may_jump = awaits_arrival | self._all_links_can_fail
        jumps = may_jump & (self._rng.random(len(ages)) < _JUMP_CHANCE)
        lengths = (self._rng.random(len(ages)) * longest_jump).astype(np.int64)
        no_arrivals = (self._rng.random(len(ages)) < _NO_ARRIVAL_CHANCE) | (not self._all_links_can_fail)
        return self._jump(ages, np.where(jumps, lengths, 0), no_arrivals, relay_hears=False)

    def _go_to_horizon(self, ages: Ages) -> tuple[Ages, Ages]:
        """Stage 2: the states reached at the horizon, and for each the state since which the policy has been passive.

        On the way, `tail` learns how hard the policy tries at each age.
        """
        single_slots = 0 if self._all_links_can_fail else _SINGLE_SLOTS_IF_PERFECT
        no_arrivals = (self._rng.random(len(ages)) < _NO_ARRIVAL_SHARE) & (self._system.p < 1)
        is_passive = np.zeros(len(ages), np.bool_)
        passive_since = np.zeros_like(ages)
        outage_length = np.zeros(len(ages), np.int64)
        for slot in range(single_slots + _SPARE_JUMPS + _jumps_to(self._horizon)):
            s, _, d = ages.T
            pending = s < d
            probabilities = self._policy(ages)
            effort = self._effort(ages, probabilities)
            typical = pending & ~no_arrivals
            self.tail.note(d[typical], effort[typical])

            is_active = effort > _NEGLIGIBLE
            turns_passive = pending & ~is_active & ~is_passive
            passive_since[turns_passive] = ages[turns_passive]
            is_passive = (is_passive | turns_passive) & ~is_active

            least_heard = np.argmax(outcome_chances(self._system, probabilities) > 0, axis=1)
            arrivals = self._draw_arrivals(len(ages), 0.5) & ~no_arrivals
            ages, overheard, delivered = _play(ages, least_heard, arrivals)
            outage_length = np.where(delivered, 0, outage_length + 1)
            if slot >= single_slots:
                _, _, d = ages.T
                lengths = np.minimum((d * _JUMP_SHARE).astype(np.int64), np.maximum(self._horizon - d, 0))
                ages = self._jump(ages, np.where(outage_length > single_slots, lengths, 0), no_arrivals, overheard)

        _, _, d = ages.T
        arrived = d >= self._horizon
        passive_since[~is_passive] = ages[~is_passive]
        return ages[arrived], passive_since[arrived]

    def _wait_for_a_try(self, ages: Ages, passive_since: Ages) -> Stop | None:
        """Stage 3: drops each path on which the policy tries. If some are left, the youngest is the example."""
        transmit_chances = []
        for slot in range(_WAIT_SLOTS):
            probabilities = self._policy(ages)
            stuck = np.flatnonzero(self._chance_of_trying(ages, probabilities) <= _NEGLIGIBLE)
            if not len(stuck):
                return None
            if slot == _THINNING_SLOT:
                youngest_first = stuck[np.argsort(passive_since[stuck, 2], kind="stable")]
                stuck = youngest_first[:: 1 + len(stuck) // _THINNED_PATHS]
            passive_since = passive_since[stuck]
            transmit_chances.append(1 - probabilities[stuck, O_N])
            ages = self._slot_of_waiting(ages[stuck], probabilities[stuck], slot)

        settled = np.concatenate(transmit_chances[_WAIT_SLOTS // 2 :])
        transmit_rate = float(settled.mean()) if np.ptp(settled) < _NEGLIGIBLE else math.nan
        s, r, d = passive_since[np.argmin(passive_since[:, 2])].tolist()
        return Stop((s, r, d), transmit_rate)

    def _slot_of_waiting(self, ages: Ages, probabilities: Floats, slot: int) -> Ages:
        """The policy may be waiting for an arrival, for a spell without one, or for R to hear S. Each gets its turn."""
        chances = outcome_chances(self._system, np.where(probabilities > _NEGLIGIBLE, probabilities, 0))
        if slot < _FAIR_SLOTS:
            chances = np.sign(chances)
            arrival_chance = 0.5
        elif slot < _FAIR_SLOTS + self._longest_spell_without_arrivals():
            arrival_chance = 0.0
        else:
            arrival_chance = self._system.p
        outcomes = self._draw_outcomes(chances)
        return _play(ages, outcomes, self._draw_arrivals(len(ages), arrival_chance)).ages

    def _longest_spell_without_arrivals(self) -> float:
        """The longest whose chance is not negligible, and which leaves half of the wait to the real chances."""
        if self._system.p == 1:
            return 0
        return min(math.log(_NEGLIGIBLE) / math.log1p(-self._system.p), _WAIT_SLOTS // 2)

    def _chance_of_trying(self, ages: Ages, probabilities: Floats) -> Floats:
        """The chance of a delivery, if every link that exists were perfect."""
        return delivery_chance(ages, probabilities, self._system.p_sd > 0, self._system.p_rd > 0)

    def _effort(self, ages: Ages, probabilities: Floats) -> Floats:
        """The chance of trying, or of giving an update to a relay that has nothing new."""
        trying = self._chance_of_trying(ages, probabilities)
        if self._system.p_sr == 0 or self._system.p_rd == 0:
            return trying
        s, r, d = ages.T
        loading_relay = np.where((s < d) & (r >= d), probabilities[:, O_S], 0)
        return np.maximum(trying, loading_relay)

    def _draw_outcomes(self, odds: Floats) -> _Outcomes:
        totals = np.cumsum(odds, axis=1)
        draws = self._rng.random((len(odds), 1)) * totals[:, -1:]
        return np.argmax(totals > draws, axis=1)

    def _draw_arrivals(self, paths: int, chance: float | Floats) -> Flags:
        """Any chance gives a possible path, unless an update arrives in every slot."""
        return (self._rng.random(paths) < chance) | (self._system.p == 1)

    def _jump(self, ages: Ages, lengths: NDArray[np.int64], no_arrivals: Flags, relay_hears: Flags | bool) -> Ages:
        """The ages after so many more slots in which D hears nothing, and R hears S either always or never."""
        s, r, d = ages.T
        moves = lengths > 0
        has_arrivals = moves & (~no_arrivals | (self._system.p == 1))
        since_last_arrival = np.minimum(self._rng.geometric(self._system.p, len(ages)) - 1, lengths - 1)
        s = np.where(has_arrivals, since_last_arrival, s + lengths)
        r = np.where(moves & relay_hears, np.maximum(s, 1), r + lengths)
        return np.stack([s, r, d + lengths], axis=1)


class OutageTail:
    """What a very long outage costs, from how hard the policy was seen to try in each band of d.

    If it tries with chance e a slot over a link of chance q, an outage ends at the rate e·q, and so outlasts a band of
    w ages with chance exp(−e·q·w). This is how a long pause or a slow tail past the chain's end gets into the error.
    """

    def __init__(self, system: RelaySystem, horizon: int) -> None:
        self._horizon = horizon
        self._best_link = max(system.p_sd, system.p_rd)
        self._band_ends = np.unique(np.geomspace(1, horizon, _jumps_to(horizon)).round())
        self._visits = np.zeros(len(self._band_ends) + 1)  # the last band is for all ages past the horizon
        self._summed_effort = np.zeros(len(self._band_ends) + 1)

    def note(self, d: NDArray[np.int64], efforts: Floats) -> None:
        bands = np.searchsorted(self._band_ends, d)
        np.add.at(self._visits, bands, 1)
        np.add.at(self._summed_effort, bands, efforts)

    def cost_beyond(self, age: int) -> float:
        """Roughly the sum of d over what remains of an outage that has reached this age."""
        last_effort = self._summed_effort[-_LAST_BANDS:].sum() / max(self._visits[-_LAST_BANDS:].sum(), 1)
        # At a rate of k/d, an outage outlasts the age d with a chance like d^−k. For k < 2 its cost has no mean.
        if 0 < last_effort * self._best_link * self._horizon < 2:
            return _NO_MEAN

        cost = 0.0
        survival = 1.0
        first_band = int(np.searchsorted(self._band_ends, age)) + 1
        for band in range(first_band, len(self._band_ends)):
            # No outage got into a band that has no visits, so there the policy counts as trying in every slot.
            effort = self._summed_effort[band] / self._visits[band] if self._visits[band] else 1.0
            rate = max(effort * self._best_link, _TINY)
            width = self._band_ends[band] - self._band_ends[band - 1]
            cost += survival * self._band_ends[band] * min(width, 1 / rate)
            survival *= math.exp(-rate * width)
        return float(cost)


def _play(ages: Ages, outcomes: _Outcomes, arrivals: Flags) -> _Slot:
    """One slot on each path."""
    s, r, d = ages.T
    action, sd_up, sr_up, rd_up = OUTCOMES[outcomes].T
    s, r, d, overheard, delivered = advance(s, r, d, action, arrivals, sd_up > 0, sr_up > 0, rd_up > 0)
    return _Slot(np.stack([s, r, d], axis=1), overheard, delivered)


def _jumps_to(horizon: int) -> int:
    return math.ceil(math.log(horizon, 1 + _JUMP_SHARE))
