"""One slot of many copies of a system at once: what the vector environments and the simulator are built on.

`_AnySources` is the plain way, and serves every system. Relays have two tuned ways, with compiled loops and the random
stream of `streams.py`. `stepper_for` chooses among the three.

Every stepper takes a system for each copy, since a curriculum may give the copies different parameters.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import (
    O_N,
    Actions,
    Ages,
    Flags,
    Floats,
    RelaySystem,
    States,
    System,
    advance_packed,
    ages_of,
    copies_by_system,
    has_arrival,
    parameters_of,
    route_of,
    sender_of,
    set_ages,
)
from aoi_gym.sampling.streams import Realisations, draw_realisations, thresholds_of
from aoi_gym.support import compiled, inlined

Info = dict[str, NDArray[Any]]
Observations = NDArray[np.float32]
Codes = NDArray[np.uint8]


class Step(NamedTuple):
    """What one slot did in each copy. All arrays are new."""

    states: States
    observations: Observations
    costs: Floats
    info: Info
    """What an environment reports besides, with a row for each copy."""


class Stepper(Protocol):
    def step(self, states: States, actions: Actions, rng: np.random.Generator, moving: Flags | None = None) -> Step:
        """Nothing is checked. Copies that are not `moving` draw no random numbers, and their rows mean nothing."""


def stepper_for(systems: Sequence[System]) -> Stepper:
    """For one copy of each of `systems`, which must have the same spaces."""
    first = systems[0]
    if all(system is first or system == first for system in systems):
        systems = [first]
    if not all(system.layout.relays_only for system in systems):
        return _AnySources(systems)
    if isinstance(first, RelaySystem):
        return _OneRelay(systems)
    return _RelayNetwork(systems)


class _AnySources:
    """Each source takes one uniform number a slot. Equal sources, of all copies, are stepped in one batch."""

    def __init__(self, systems: Sequence[System]) -> None:
        self._first = systems[0]
        self._copies_of = copies_by_system(systems)

    def step(self, states: States, actions: Actions, rng: np.random.Generator, moving: Flags | None = None) -> Step:
        uniforms = self._draw(rng, len(states), moving)
        if len(self._copies_of) == 1:
            after, costs = self._step_alike(self._first, states, actions, uniforms)
        else:
            after = np.empty_like(states)
            costs = np.empty(len(states))
            for system, rows in self._copies_of.items():
                after[rows], costs[rows] = self._step_alike(system, states[rows], actions[rows], uniforms[rows])
        observations = self._first.observe(after).astype(np.float32, order="C")
        return Step(after, observations, costs, {"state": after.copy()})

    def _draw(self, rng: np.random.Generator, copies: int, moving: Flags | None) -> Floats:
        sources = len(self._first.sources)
        if moving is None:
            return rng.random((copies, sources))
        uniforms = np.zeros((copies, sources))
        uniforms[moving] = rng.random((np.count_nonzero(moving), sources))
        return uniforms

    @staticmethod
    def _step_alike(system: System, states: States, actions: Actions, uniforms: Floats) -> tuple[States, Floats]:
        layout = system.layout
        if len(system.sources) == 1 and system.channels == 1:  # nothing to take apart, which saves half of the time
            return system.sources[0].step(states, actions, uniforms.ravel())
        own_actions = layout.own_actions(actions)
        after = np.empty_like(states)
        costs = np.zeros(len(states))
        for source, members, columns, _ in layout.groups:
            own_states = states.take(columns, axis=1).reshape(-1, len(source.fields))
            own_after, own_costs = source.step(
                own_states, own_actions[:, members].ravel(), uniforms[:, members].ravel()
            )
            after[:, columns] = own_after.reshape(len(states), -1)
            costs += own_costs.reshape(len(states), -1) @ layout.shares[members]
        return after, costs


class _Relays:
    """What the two tuned steppers share. Their tables have a row for each copy, or one row if all are alike."""

    def __init__(self, systems: Sequence[System]) -> None:
        parameters = parameters_of([source for system in systems for source in system.sources])
        self._thresholds = thresholds_of(parameters)
        self._shares = np.array([system.layout.shares for system in systems])
        self._prices = self._shares * parameters.transmit_cost.reshape(self._shares.shape)

    def _draw(self, rng: np.random.Generator, copies: int, moving: Flags | None) -> Realisations:
        """One for each source of each copy, flat."""
        rows, sources = self._shares.shape
        if moving is None:
            return draw_realisations(rng, self._thresholds, copies // rows)
        by_row = self._thresholds.reshape(rows, sources, -1)
        wanted = np.broadcast_to(by_row, (copies, *by_row.shape[1:]))[moving]
        realisations = np.zeros((copies, sources), np.uint8)
        realisations[moving] = draw_realisations(rng, wanted.reshape(-1, by_row.shape[2]), 1).reshape(-1, sources)
        return realisations.ravel()


class _OneRelay(_Relays):
    def step(self, states: States, actions: Actions, rng: np.random.Generator, moving: Flags | None = None) -> Step:
        realisations = self._draw(rng, len(states), moving)
        after, observations, arrival, at_r, at_d = _advance(states, actions, realisations)
        aoi, costs = _relay_costs(after, actions, self._prices)
        info = {"arrival": arrival, "relay_received": at_r, "destination_received": at_d, "aoi": aoi}
        return Step(after, observations, costs, info)


class _RelayNetwork(_Relays):
    def step(self, states: States, actions: Actions, rng: np.random.Generator, moving: Flags | None = None) -> Step:
        realisations = self._draw(rng, len(states), moving)
        own_actions, senders = _own_actions(actions.reshape(len(states), -1), self._shares.shape[1])
        after, observations, arrival, at_r, at_d = _advance(states, own_actions, realisations)
        aoi, costs, by_r, by_d = _network_costs(after, senders, at_r, at_d, self._shares, self._prices)
        info = {
            "arrival": arrival.reshape(len(states), -1),
            "relay_received": by_r.reshape(actions.shape),
            "destination_received": by_d.reshape(actions.shape),
            "aoi": aoi,
        }
        return Step(after, observations, costs, info)


@compiled
def _advance(
    ages: Ages, own_actions: Actions | Codes, realisations: Realisations
) -> tuple[Ages, Observations, Flags, Flags, Flags]:
    """Every source of every copy, as one flat list of relays.

    Returns their new ages, also as floats; the arrivals; and whether R and whether D received something fresher.
    The work is cut into short loops, which the compiler can vectorise.
    """
    relays = len(realisations)
    after = np.empty(ages.shape, np.int64)
    old = ages.ravel()
    new = after.ravel()
    received = np.empty(relays, np.uint8)
    for i in range(relays):
        s, r, d = ages_of(old, i)
        s, r, d, by_r, by_d = advance_packed(s, r, d, own_actions[i], realisations[i])
        set_ages(new, i, s, r, d)
        received[i] = by_r + 2 * by_d

    arrival = np.empty(relays, np.bool_)
    at_r = np.empty(relays, np.bool_)
    at_d = np.empty(relays, np.bool_)
    for i in range(relays):
        arrival[i] = has_arrival(realisations[i])
        at_r[i] = received[i] & 1
        at_d[i] = received[i] & 2

    observations = np.empty(ages.shape, np.float32)
    _convert(new, observations.ravel())
    return after, observations, arrival, at_r, at_d


@inlined
def _convert(ages: Ages, floats: Floats | Observations) -> None:
    """Most processors convert only 32-bit integers in bulk, so those are tried first. That halves the time."""
    bits_in_use = 0
    for i in range(len(ages)):
        floats[i] = np.int32(ages[i])
        bits_in_use |= ages[i]
    if bits_in_use >= 2**31:
        for i in range(len(ages)):
            floats[i] = ages[i]


@compiled
def _relay_costs(after: Ages, actions: Actions, prices: Floats) -> tuple[Ages, Floats]:
    """Each copy's d, and its cost."""
    aoi = np.empty(len(actions), np.int64)
    ages = after.ravel()
    for copy in range(len(actions)):
        _, _, aoi[copy] = ages_of(ages, copy)

    costs = np.empty(len(actions))
    _convert(aoi, costs)
    if prices.any():
        for copy in range(len(actions)):
            if actions[copy] != O_N:
                costs[copy] += prices[copy if len(prices) > 1 else 0, 0]
    return aoi, costs


@compiled
def _own_actions(actions: Actions, sources: int) -> tuple[Codes, Actions]:
    """What (copies, K) actions mean to each source of each copy, flat; and who sends on each channel, or N."""
    copies, channels = actions.shape
    own = np.full(copies * sources, O_N, np.uint8)
    senders = np.full(actions.shape, sources, np.int64)
    for channel in range(channels):
        for copy in range(copies):
            sender = sender_of(actions[copy, channel])
            place = np.uint64(copy * sources + sender)
            if sender < sources and own[place] == O_N:  # where a source is named twice, the first counts
                own[place] = route_of(actions[copy, channel])
                senders[copy, channel] = sender
    return own, senders


@compiled
def _network_costs(
    after: Ages, senders: Actions, at_r: Flags, at_d: Flags, shares: Floats, prices: Floats
) -> tuple[Floats, Floats, Flags, Flags]:
    """Each copy's weighted age and its cost; and for each channel, whether the sender's R and D received news."""
    copies, channels = senders.shape
    sources = shares.shape[1]
    aoi = np.empty(copies)
    for copy in range(copies):
        row = np.uint64(copy if len(shares) > 1 else 0)
        total = 0.0
        for source in range(sources):
            _, _, d = ages_of(after[copy], source)
            total += shares[row, source] * d
        aoi[copy] = total

    costs = aoi.copy()
    by_r = np.zeros(senders.shape, np.bool_)
    by_d = np.zeros(senders.shape, np.bool_)
    for channel in range(channels):
        for copy in range(copies):
            sender = senders[copy, channel]
            if sender < sources:
                row = np.uint64(copy if len(shares) > 1 else 0)
                place = np.uint64(copy * sources + sender)
                costs[copy] += prices[row, np.uint64(sender)]
                by_r[copy, channel] = at_r[place]
                by_d[copy, channel] = at_d[place]
    return aoi, costs, by_r, by_d
