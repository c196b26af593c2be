"""What all schedulers share: an agent for one network, whose decisions on relays are made in a compiled loop."""

from abc import abstractmethod

import numpy as np

from aoi_agents.base import Agent, Answer
from aoi_gym.model import AGES_PER_SOURCE, Actions, Ages, Floats, Network, States, System, check_network, require_route
from aoi_gym.sampling import CompiledLoop, Realisations
from aoi_gym.support import inlined

NO_TIE = 1.0
"""For `rank`: any higher score passes."""

_NO_REALISATIONS = np.zeros((0, 0), np.uint8)


class NetworkAgent(Agent):
    """Schedules the sources of one network, on all its channels. Subclasses implement `_play`.

    Raises:
        ValueError: It cannot play one of the sources.
    """

    memoryless = True

    needs_relays: str | None = "it reads each source's ages (s, r, d) and link chances"
    """Why it cannot play custom sources, or None if it can."""

    def __init__(self, network: Network) -> None:
        self.check_network(network)
        self.system = network
        self.sources = len(network)
        self.action_shape = network.layout.action_shape

    @classmethod
    def check_network(cls, network: Network) -> None:
        """Raises ValueError, with the reason, if the scheduler cannot play this network. It solves nothing."""
        require_route(check_network(network), "there is nothing to schedule")
        for name, source in zip(network.names, network.sources, strict=True):
            if cls.needs_relays and not source.is_relay:
                raise ValueError(
                    f"{cls.__name__} cannot play the custom source {name!r}, since {cls.needs_relays}; Whittle can"
                )

    def for_system(self, system: System) -> Agent:
        if system.channels != self.system.channels:
            channels = f"channels={self.system.channels}, but the system has channels={system.channels}"
            raise ValueError(f"this {type(self).__name__} was made for a network with {channels}")
        return self

    def act(self, ages: States) -> Answer:
        actions = np.empty((len(ages), self.system.channels), np.int64)
        self.play(np.array(ages, order="C"), _NO_REALISATIONS, np.zeros(actions.shape), actions)
        return actions.reshape(len(ages), *self.action_shape)

    def compiled_loop(self) -> CompiledLoop | None:
        return self.play

    def play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        """A `CompiledLoop`. Given no realisations, it only writes the actions for each row of ages.

        Compiled code reads wherever it is told to, so the shapes are checked here.
        """
        slots = len(actions)
        moves = len(realisations) > 0
        width = AGES_PER_SOURCE * self.sources
        fits = ages.shape == (slots + moves, width) and coins.shape == actions.shape == (slots, self.system.channels)
        if not fits or (moves and realisations.shape != (slots, self.sources)):
            raise ValueError(f"this scheduler takes rows of {width} ages, and arrays as `CompiledLoop` describes them")
        given = ages[:1] if moves else ages
        if given.min(initial=0) < 0:
            raise ValueError(f"an age is a whole number from 0 up, got {given.min()}")
        self._play(ages, realisations, coins, actions)

    @abstractmethod
    def _play(self, ages: Ages, realisations: Realisations, coins: Floats, actions: Actions) -> None:
        """`play`, with nothing checked."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.system})"


@inlined
def clear_ranking(scores: Floats, actions: Actions, least: float, silence: int) -> None:
    """Leaves every channel silent, until a score beats `least`."""
    for channel in range(len(actions)):
        scores[channel] = least
        actions[channel] = silence


@inlined
def rank(scores: Floats, actions: Actions, score: float, action: int, tie: float) -> None:
    """Puts an action among the channels' best so far, highest first, in place of the last.

    To pass another, its score must be more than `tie` times the other's.
    """
    channel = len(actions) - 1
    while channel > 0 and score > tie * scores[channel - 1]:
        scores[channel] = scores[channel - 1]
        actions[channel] = actions[channel - 1]
        channel -= 1
    scores[channel] = score
    actions[channel] = action
