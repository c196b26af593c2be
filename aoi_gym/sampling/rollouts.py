"""Plays an agent on a system, and hands out the slots in stretches. `simulate` and `measure` add those up.

`_AnyCopies` is the plain way: in each slot it asks the agent, and steps as the environments do. The tuned ways give the
same trajectories, and are all chosen in this module:

- A policy of one relay becomes a state machine (`state_machine.py`).
- Relays draw their realisations for a whole stretch at once, and a scheduler plays that in its own compiled loop.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from aoi_gym.model import (
    O_N,
    Actions,
    Ages,
    Floats,
    RelaySystem,
    States,
    System,
    advance_packed,
    ages_of,
    parameters_of,
    route_of,
    sender_of,
    set_ages,
)
from aoi_gym.policies import CheckedPolicy, Player
from aoi_gym.sampling import state_machine
from aoi_gym.sampling.slots import Slots
from aoi_gym.sampling.stepping import stepper_for
from aoi_gym.sampling.streams import Realisations, draw_realisations, thresholds_of
from aoi_gym.sampling.timescales import memory_of, usual_age
from aoi_gym.support import compiled, inlined

MAX_SLOTS = 10**11

_WARM_UP = 10  # usual ages, after which e^−10 of the start is left
_SHORTEST_COPY = 100  # usual ages, so that the warm-up is a tenth of the work
_COPIES = (500, 200, 100, 50, 20, 10, 5, 2)  # round numbers, which divide the usual numbers of slots
_MOST_SOURCES_A_CALL = 20_000  # a larger batch makes a policy no quicker
_PILOT_SLOTS = 1000  # a few hundredths of a second
_PILOT_SOURCES = 32  # of all copies together. One short run of a busy queue tells little about how long it gets

_STRETCH = 2**15  # slots of all sources and copies together, so that a stretch stays in the processor's cache
_SHORTEST_STRETCH = 4  # slots, over which the work of adding up is spread
_SHORTEST_LONE_STRETCH = 64  # the same for one copy

Decide = Callable[[States, Floats], Actions]
"""The actions of all copies in one slot, given their states and a coin for each channel of each."""

CompiledLoop = Callable[[Ages, Realisations, Floats, Actions], None]
"""Plays one copy of a network of relays for a whole stretch.

It is given the ages as (slots + 1, 3N), the realisations as (slots, N), and the coins and the actions as (slots, K).
From the first row of ages on, it writes each slot's actions, and then the next row by `advance_relays`.
"""


class Rollout(NamedTuple):
    """A run of parallel copies of one system, which is played as its stretches are read."""

    copies: int
    stretches: Iterator[Slots]
    length: int | None = None
    """Of the run, where its interval is to come from equal batches."""


def run_policy(
    system: System, policy: CheckedPolicy, slots: int, seed: int | None, exact_states: bool = False
) -> Rollout:
    """Plays a policy that has no memory, as fast as it allows.

    Unless `exact_states`, a policy that ignores a stale relay may be shown, and recorded, with r = d for r > d.
    """
    if isinstance(system, RelaySystem):
        stretches = state_machine.stretches_of(system, policy, slots, seed, exact_states)
        return Rollout(1, stretches, length=slots)
    age = usual_age(system)
    if not system.layout.relays_only:
        return _after_pilot(system, policy.sample, slots, seed, age)
    if loop := _compiled_loop_of(policy.original):
        return _after_warm_up(_CompiledCopy(system, loop, seed), slots, age)
    return _asking(system, policy.sample, slots, seed, age, _copies_for(system, slots, age))


def run_player(system: System, player: Player, slots: int, seed: int | None) -> Rollout:
    """Plays an agent that may have a memory, slot by slot."""
    age = usual_age(system)
    copies = _copies_for(system, slots, age) if player.has_separate_memories else 1
    return _asking(system, player, slots, seed, age, copies)


def _compiled_loop_of(policy: object) -> CompiledLoop | None:
    """The class is asked, since a wrapper that decides anew may pass on the attributes of the scheduler inside it."""
    get_loop = getattr(type(policy), "compiled_loop", None)
    return get_loop(policy) if get_loop else None


def _asking(system: System, decide: Decide, slots: int, seed: int | None, age: float, copies: int) -> Rollout:
    kind = _RelayCopies if system.layout.relays_only else _AnyCopies
    return _after_warm_up(kind(system, decide, seed, copies), slots, age)


def _copies_for(system: System, slots: int, age: float) -> int:
    most = min(slots / (_SHORTEST_COPY * age), _MOST_SOURCES_A_CALL / len(system.sources))
    return next((copies for copies in _COPIES if copies <= most), 1)


def _after_pilot(system: System, decide: Decide, slots: int, seed: int | None, age: float) -> Rollout:
    """A short *pilot* run shows how custom sources move under this policy. That may be far slower than at random."""
    layout = system.layout
    pilot = _AnyCopies(system, decide, seed=0, count=max(_PILOT_SOURCES // len(system.sources), 2))
    stretches = pilot.play(min(_PILOT_SLOTS, slots // _SHORTEST_COPY + 2))
    states = np.concatenate([stretch.after for stretch in stretches])
    # A relay's r grows for ever where the relay is not used, and that slows nothing.
    is_custom = np.repeat([not source.is_relay for source in system.sources], np.diff(layout.first_column))
    age = max(age, memory_of(states[..., is_custom], layout.is_age[is_custom]))

    copies = _AnyCopies(system, decide, seed, _copies_for(system, slots, age))
    is_deterministic = (states == states[:, :1]).all()
    if is_deterministic and copies.count > 1:
        copies.stagger(slots // copies.count)
    return _after_warm_up(copies, slots, age)


def _after_warm_up(copies: "_Copies", slots: int, age: float) -> Rollout:
    """Each start is unusually fresh. That adds up over many copies or sources, so there a warm-up comes first."""
    length = math.ceil(slots / copies.count)
    if copies.count * len(copies.system.sources) > 1:
        for _ in copies.play(int(min(_WARM_UP * age, length))):
            pass
    return Rollout(copies.count, copies.play(length))


class _Copies(ABC):
    """Runs of a system side by side. A single one meets the realisations that the seed gives the environment."""

    def __init__(self, system: System, seed: int | None, count: int) -> None:
        self.system = system
        self.count = count
        self._rng = np.random.default_rng(seed)
        self._coin_rng = self._rng.spawn(1)[0]  # a stream apart keeps the channel the same for every policy
        self._states = np.tile(system.layout.start, (count, 1))

    def play(self, slots: int) -> Iterator[Slots]:
        """The next slots of every copy."""
        layout = self.system.layout
        shortest = _SHORTEST_LONE_STRETCH if self.count == 1 else _SHORTEST_STRETCH
        longest = max(_STRETCH // (self.count * len(self.system.sources)), shortest)
        for done in range(0, slots, longest):
            length = min(longest, slots - done)
            states = np.empty((length + 1, self.count, layout.width), np.int64)
            states[0] = self._states
            actions = np.empty((length, self.count, *layout.action_shape), np.int64)
            costs = self._fill(states, actions, np.asarray(self._coin_rng.random(actions.shape)))
            self._states = states[-1]
            yield Slots(states[:-1], actions, states[1:], costs)

    def stagger(self, slots: int) -> None:
        """Plays each copy for a random number of slots, up to so many.

        Copies in step would all cut a cycle at the same place, and agree exactly on an average that is a little off.
        """
        ends = self._coin_rng.integers(slots, size=self.count)
        staggered = self._states.copy()
        for stretch in self.play(slots):
            ending = np.flatnonzero((ends >= 0) & (ends < len(stretch.after)))
            staggered[ending] = stretch.after[ends[ending], ending]
            ends -= len(stretch.after)
        self._states = staggered

    @abstractmethod
    def _fill(self, states: States, actions: Actions, coins: Floats) -> Floats:
        """Writes the actions, and the states after the first. Returns the costs."""


class _AnyCopies(_Copies):
    def __init__(self, system: System, decide: Decide, seed: int | None, count: int) -> None:
        super().__init__(system, seed, count)
        self._decide = decide
        self._stepper = stepper_for([system])

    def _fill(self, states: States, actions: Actions, coins: Floats) -> Floats:
        costs = np.empty((len(actions), self.count))
        for slot in range(len(actions)):
            actions[slot] = self._decide(states[slot].copy(), coins[slot])
            step = self._stepper.step(states[slot], actions[slot], self._rng)
            states[slot + 1] = step.states
            costs[slot] = step.costs
        return costs


class _Relays(_Copies):
    """Draws a stretch's realisations beforehand and adds up its costs afterwards. On one copy that halves the time."""

    def __init__(self, system: System, seed: int | None, count: int) -> None:
        super().__init__(system, seed, count)
        self._chances = thresholds_of(parameters_of(system.sources))

    def _fill(self, states: States, actions: Actions, coins: Floats) -> Floats:
        layout = self.system.layout
        moves = len(actions) * self.count
        realisations = draw_realisations(self._rng, self._chances, moves)
        self._move(states, realisations.reshape(len(actions), self.count, -1), coins, actions)
        prices = layout.shares * layout.transmit_costs
        costs = _costs_of(states[1:].reshape(moves, -1), actions.reshape(moves, -1), layout.shares, prices)
        return costs.reshape(len(actions), self.count)

    @abstractmethod
    def _move(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None: ...


class _RelayCopies(_Relays):
    def __init__(self, system: System, decide: Decide, seed: int | None, count: int) -> None:
        super().__init__(system, seed, count)
        self._decide = decide

    def _move(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        by_channel = actions.reshape(len(actions), self.count, -1)
        for slot in range(len(actions)):
            actions[slot] = self._decide(ages[slot].copy(), coins[slot])
            _advance_copies(ages, by_channel, realisations, slot)


class _CompiledCopy(_Relays):
    def __init__(self, system: System, loop: CompiledLoop, seed: int | None) -> None:
        super().__init__(system, seed, 1)
        self._loop = loop

    def _move(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        rows = (len(actions), -1)
        self._loop(ages.reshape(len(ages), -1), realisations.reshape(rows), coins.reshape(rows), actions.reshape(rows))


@inlined
def advance_relays(before: Ages, actions: Actions, realisations: Realisations, after: Ages) -> None:
    """One slot of a network of relays, from the 3N ages `before` into `after`, with an action for each channel."""
    sources = len(realisations)
    for source in range(sources):
        _advance_one(before, source, O_N, realisations[source], after)
    for channel in range(len(actions) - 1, -1, -1):  # backwards, since the first channel that names a source counts
        sender = sender_of(actions[channel])
        if sender < sources:
            _advance_one(before, sender, route_of(actions[channel]), realisations[sender], after)


def advance_all(before: Ages, action: int, luck: Realisations, after: Ages) -> None:
    """`advance_relays` on one channel, for Python callers. `luck` has each source's realisation."""
    advance_relays(before, np.array([action]), luck, after)


@inlined
def _advance_one(before: Ages, source: int, action: int, realisation: int, after: Ages) -> None:
    s, r, d = ages_of(before, source)
    s, r, d, _, _ = advance_packed(s, r, d, action, realisation)
    set_ages(after, source, s, r, d)


@compiled
def _advance_copies(ages: Ages, actions: Actions, realisations: Realisations, slot: int) -> None:
    for copy in range(ages.shape[1]):
        advance_relays(ages[slot, copy], actions[slot, copy], realisations[slot, copy], ages[slot + 1, copy])


@compiled
def _costs_of(after: Ages, actions: Actions, shares: Floats, prices: Floats) -> Floats:
    """For each row: the weighted age, plus the price of each source that sent."""
    sources = len(shares)
    costs = np.empty(len(after))
    last_paid = np.full(sources, -1)
    for row in range(len(after)):
        cost = 0.0
        for source in range(sources):
            _, _, d = ages_of(after[row], source)
            cost += shares[source] * d
        for channel in range(actions.shape[1]):
            sender = sender_of(actions[row, channel])
            if sender < sources and last_paid[sender] != row:
                cost += prices[sender]
                last_paid[sender] = row
        costs[row] = cost
    return costs
