"""What the start of an episode does to an average, and when it can be left out.

Every episode starts with fresh information, which is not the steady state. The system forgets that start in a few
*usual ages* (`sampling.usual_age`), and those slots are the episode's *warm-up*. Where the episodes are long enough,
the warm-up is left out. Where they are not, the interval is widened by what the starts can do, or it is withheld.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from aoi_gym.envs.slot_log import Episodes
from aoi_gym.model import System
from aoi_gym.sampling import usual_age

_WARM_UP = 3  # usual ages, after which about e⁻³, a twentieth, of the start's effect is left
_QUICK = 10  # slots: with a shorter usual age, a default episode's start moves a gap by under a hundredth of itself
_LEAST_SETTLED = 1 / 3  # of the slots; with fewer, leaving the others out would waste most of the run
_SHORTEST_EPISODE = 10  # usual ages, where the warm-up stays in
_REGULAR = 0.25  # the spread of the episodes' lengths up to which they are taken to end by the clock
_RUSH = 1 / 3  # sources that start together fall due together: at most this share of the cost, for one usual age

_ADVICE = "use longer episodes, or max_episode_steps=-1"


class Starts(NamedTuple):
    """The fresh starts among some slots."""

    episodes: int
    usual_age: float
    rush: float
    """The share of the reference that a start can cost even an optimal agent, for a while."""

    @property
    def warm_up(self) -> int:
        """In slots."""
        return 0 if self.usual_age <= _QUICK else math.ceil(_WARM_UP * self.usual_age)


def no_starts(system: System) -> Starts:
    return Starts(0, usual_age(system), _RUSH if len(system.sources) > system.channels else 0.0)


def joined(parts: Sequence[Starts]) -> Starts:
    """The starts of several systems together."""
    episodes = sum(part.episodes for part in parts)
    if not episodes:
        return parts[0]
    age = sum(part.episodes * part.usual_age for part in parts) / episodes
    return Starts(episodes, age, parts[0].rush)


class Effect(NamedTuple):
    """What the starts do to the slots that count."""

    is_left_out: bool
    share: float
    """The share of those slots that is as good as at a start."""
    rush: float
    note: str | None

    def bias(self, regret: float, reference: float) -> float:
        """How far the mean regret may be from its long-run value."""
        return self.share * (abs(regret) + self.rush * abs(reference))

    def plain_bias(self, cost: float) -> float:
        """The same for the plain cost, which is close to nothing at a start."""
        return self.share * abs(cost)


def effect_of(starts: Starts, episodes: Episodes, played: int, settled: int) -> Effect:
    """`settled` of the `played` slots lay past their episode's warm-up."""
    if not starts.episodes:
        return Effect(False, 0.0, starts.rush, None)
    unsettled = starts.episodes * starts.usual_age
    length = played / starts.episodes
    is_short = length < _SHORTEST_EPISODE * starts.usual_age

    # Episodes of unequal length may end in bad states, and leaving out their beginning would not undo that.
    may_end_badly = is_short and episodes.spread > _REGULAR
    if settled < played and settled >= _LEAST_SETTLED * played and not may_end_badly:
        return Effect(True, math.exp(-_WARM_UP) * unsettled / settled, starts.rush, None)
    note = _note(length, starts, episodes) if is_short else None
    return Effect(False, unsettled / played, starts.rush, note)


def charts_leave_it_out(starts: Starts, episodes: Episodes) -> bool:
    """A chart cannot wait to see how long the episodes are, so it does until they prove too short."""
    return episodes.mean >= _needed_length(starts, episodes)


def note_for_charts(starts: Starts, episodes: Episodes) -> str | None:
    return None if charts_leave_it_out(starts, episodes) else _note(episodes.mean, starts, episodes)


def _needed_length(starts: Starts, episodes: Episodes) -> float:
    if starts.warm_up and episodes.spread <= _REGULAR:
        return starts.warm_up / (1 - _LEAST_SETTLED)
    return _SHORTEST_EPISODE * starts.usual_age


def _note(length: float, starts: Starts, episodes: Episodes) -> str:
    needed = _needed_length(starts, episodes)
    if length >= needed:  # long enough, but the last episodes have only just begun
        return f"most of these slots follow closely on a fresh start, which takes {starts.warm_up:,}: use more slots"
    return f"a fresh start every {length:,.0f} slots biases the gap, which needs {needed:,.0f}: {_ADVICE}"
