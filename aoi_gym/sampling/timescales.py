"""Roughly how slowly a system moves, without solving it. Warm-ups and the verdict on a run are measured in this."""

import functools
from typing import NamedTuple

import numpy as np

from aoi_gym.model import Floats, RelaySystem, Source, States, System, pick

_SLOWEST = 1e-100  # deliveries a slot, in place of none
_TRIAL_SLOTS = 4096  # of random play, shared among a system's different custom sources: about a tenth of a second
_FEWEST_TRIAL_SLOTS = 128


def usual_age(system: System) -> float:
    """Roughly the slots that the slowest source takes to forget its start."""
    arrival_times = [pace.arrival_time for pace in _paces(system)]
    return float(np.max(usual_waits(system) + arrival_times))


def usual_waits(system: System) -> Floats:
    """Roughly how long each source waits for a delivery under a sensible policy: for its turn, or until sending pays.

    With the speed q, the share w and the transmit cost c, a source's best share of the channels goes as √(w/q), and
    sending pays from an age of √(2c/q).
    """
    layout = system.layout
    speeds = np.array([pace.speed for pace in _paces(system)])
    claims = np.sqrt(np.maximum(layout.shares, _SLOWEST) / speeds)
    sending = np.minimum(system.channels * claims / claims.sum(), 1)
    return 1 / (sending * speeds) + np.sqrt(2 * layout.transmit_costs / speeds)


def memory_of(states: States, is_age: np.ndarray) -> float:
    """Roughly the slots over which trajectories, as (slots, copies, fields), remember the past. At most their length.

    That is the largest mean of an age, or the largest correlation time of a field. A field with the variance v, whose
    steps have the mean square m, has the correlation 1 − m/2v from slot to slot, and so the time 2v/m.
    """
    values = states.reshape(-1, len(is_age)).astype(np.float64)
    steps = np.mean(np.diff(states.astype(np.float64), axis=0) ** 2, axis=(0, 1))
    moving = steps > 0
    correlation_times = 2 * values[:, moving].var(axis=0) / steps[moving]
    mean_ages = np.mean(values - values.min(axis=0) + 1, axis=0)[is_age]
    return min(max([1.0, *correlation_times, *mean_ages]), len(states))


class _Pace(NamedTuple):
    """Roughly how a source moves if it has a channel to itself."""

    speed: float
    """Deliveries a slot."""
    arrival_time: float
    """The slots between two updates, where that is known apart from the speed."""


def _paces(system: System) -> list[_Pace]:
    groups = system.layout.groups
    trial_slots = max(_TRIAL_SLOTS // len(groups), _FEWEST_TRIAL_SLOTS)
    by_source = {group.source: _pace_of(group.source, trial_slots) for group in groups}
    return [by_source[source] for source in system.sources]


@functools.singledispatch
def _pace_of(source: Source, trial_slots: int) -> _Pace:
    return _Pace(1 / _memory_under_random_play(source, trial_slots), 0)


@_pace_of.register
def _pace_of_relay(relay: RelaySystem, trial_slots: int) -> _Pace:
    over_two_hops = min(relay.p_sr, relay.p_rd) / 2
    return _Pace(max(relay.p_sd, over_two_hops, _SLOWEST), 1 / relay.p)


@functools.lru_cache(maxsize=4096)
def _memory_under_random_play(source: Source, slots: int) -> float:
    """The trial has a seed of its own, so it is a property of the source alone."""
    rng = np.random.default_rng(0)
    actions = rng.integers(len(source.actions), size=slots)
    states = [tuple(source.start)]
    for action, uniform in zip(actions.tolist(), rng.random(slots).tolist(), strict=True):
        states.append(pick(source.outcomes(states[-1], action), uniform).state)
    return memory_of(np.array(states)[:, None], source.layout.is_age)
