"""Chooses how to run an agent: the one place in which sampling tells one source from a network."""

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from aoi_gym.model import Model, Network, as_network
from aoi_gym.policies import CheckedPolicy, Player
from aoi_gym.sampling.outages import usual_age
from aoi_gym.sampling.runner import Runner
from aoi_gym.sampling.walks import Slots, Walk, compiled_play

MAX_SLOTS = 10**11
_WARM_UP, _SHORTEST_COPY = 10, 100  # in usual ages of the slowest source
_COPIES, _MOST_SOURCES_A_CALL = (500, 200, 100, 50, 20, 10, 5, 2), 20_000


class Run(NamedTuple):
    copies: int
    stretches: Iterator[Slots]


def run_policy(model: Model, policy: CheckedPolicy, slots: int, seed: int | None) -> Run:
    """A policy of the ages alone, as fast as it allows."""
    if isinstance(model, Network):
        play = compiled_play(policy.original)
        return _walk(model, policy.sample, slots, seed, in_parallel=play is None, play=play)
    return Run(1, Runner(model, policy, seed, lumped=policy.ignores_stale_relay).slots(slots))


def run_player(model: Model, player: Player, slots: int, seed: int | None) -> Run:
    """An agent that may have a memory."""
    return _walk(model, player, slots, seed, in_parallel=player.has_separate_memories)


def _walk(model: Model, decide: Any, slots: int, seed: int | None, in_parallel: bool, play: Any = None) -> Run:
    """Each start is unusually fresh. That adds up over many copies or sources, so there a warm-up comes first."""
    network = as_network(model)
    age = usual_age(network)
    most = min(slots / (_SHORTEST_COPY * age), _MOST_SOURCES_A_CALL / len(network)) if in_parallel else 1
    copies = next((count for count in _COPIES if count <= most), 1)
    walk, length = Walk(network, seed, copies), -(-slots // copies)
    stretches = partial(walk.playing, play) if play else partial(walk.asking, decide)
    if copies * len(network) > 1:
        deque(stretches(int(min(_WARM_UP * age, length))), maxlen=0)
    return Run(copies, stretches(length))
