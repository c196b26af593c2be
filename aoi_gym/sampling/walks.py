"""Runs an agent on a network slot by slot, or through its own compiled loop."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_gym.model import START, Ages, Network, advance_packed, own_action, parameters_of
from aoi_gym.sampling.streams import Realisations, draw_realisations, thresholds_of
from aoi_gym.support import compiled, inlined

_CHUNK = 2**15  # source-slots, so that a stretch stays in the processor's cache

Actions = NDArray[np.int64]
Floats = NDArray[np.float64]
Decide = Callable[[Ages, Floats], Actions]
"""The actions of all copies in one slot, given their ages and a coin for each."""


class Slots(NamedTuple):
    """Consecutive slots of parallel copies."""

    before: Ages
    """(slots, copies, 3N)."""
    actions: Actions
    """(slots, copies)."""
    after: Ages


@inlined
def advance_all(before: Ages, action: int, luck: Realisations, after: Ages) -> None:
    """One slot of a network, from the 3N ages `before` into `after`."""
    for i in range(len(luck)):
        s, r, d = before[3 * i], before[3 * i + 1], before[3 * i + 2]
        after[3 * i], after[3 * i + 1], after[3 * i + 2], _, _ = advance_packed(s, r, d, own_action(action, i), luck[i])


def compiled_play(policy: Any) -> Callable[..., None] | None:
    """A scheduler's own compiled loop, unless a subclass has changed its decisions."""
    for kind in type(policy).__mro__:
        if "play" in vars(kind) and kind.__module__.startswith("aoi_agents."):
            return policy.play
        if {"act", "__call__"} & set(vars(kind)) and not kind.__module__.startswith("aoi_agents."):
            break
    return None


class Walk:
    """`copies` runs of a network side by side. A single one meets the luck that the seed gives the environment."""

    def __init__(self, network: Network, seed: int | None, copies: int = 1) -> None:
        self._thresholds, self._rng = thresholds_of(parameters_of(network.sources)), np.random.default_rng(seed)
        self._own_coins = self._rng.spawn(1)[0]  # a stream apart keeps the channel the same for every policy
        self._ages = np.tile(START, (copies, len(network)))

    def asking(self, decide: Decide, slots: int) -> Iterator[Slots]:
        """Calls `decide` once in every slot."""
        for ages, luck, coins, actions in self._stretches(slots):
            for slot in range(len(actions)):
                actions[slot] = decide(ages[slot].copy(), coins[slot])
                _advance_copies(ages, actions, luck, slot)
            yield Slots(ages[:-1], actions, ages[1:])

    def playing(self, play: Callable[..., None], slots: int) -> Iterator[Slots]:
        """Leaves whole stretches of a single copy to a scheduler's compiled loop."""
        for ages, luck, coins, actions in self._stretches(slots):
            play(ages.reshape(len(ages), -1), luck.reshape(len(luck), -1), coins.ravel(), actions.ravel())
            yield Slots(ages[:-1], actions, ages[1:])

    def _stretches(self, slots: int) -> Iterator[tuple[Ages, Realisations, Floats, Actions]]:
        (copies, width), sources = self._ages.shape, len(self._thresholds)
        chunk = max(_CHUNK // (copies * sources), 64 if copies == 1 else 4)
        for done in range(0, slots, chunk):
            length = min(chunk, slots - done)
            ages = np.empty((length + 1, copies, width), np.int64)
            ages[0] = self._ages
            luck = draw_realisations(self._rng, self._thresholds, length * copies).reshape(length, copies, sources)
            yield ages, luck, self._own_coins.random((length, copies)), np.empty((length, copies), np.int64)
            self._ages = ages[-1]


@compiled
def _advance_copies(ages: Ages, actions: Actions, luck: Realisations, slot: int) -> None:
    for copy in range(actions.shape[1]):
        advance_all(ages[slot, copy], actions[slot, copy], luck[slot, copy], ages[slot + 1, copy])
