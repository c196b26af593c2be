"""A trained neural net as an agent."""

from typing import TYPE_CHECKING

import numpy as np
import torch

from aoi_agents.base import Agent
from aoi_gym.model import Actions, Ages, System

if TYPE_CHECKING:
    from aoi_agents.learning.algorithms import MaskedPolicy

_SOURCES_AT_ONCE = 2**14  # keeps the activations in the processor's cache


class TrainedAgent(Agent):
    """Takes the allowed action that its neural net scores highest.

    Attributes:
        network: The neural net, a torch module. This is the one place where the word does not mean a `Network`.
        system: The system that it was trained on.
    """

    ignores_stale_relay = True
    keeps_delivering = True  # whatever the weights, by the guards in its masks
    memoryless = True
    known_memoryless = True

    def __init__(self, network: "MaskedPolicy", system: System) -> None:
        self.network = network
        self.system = system
        self.sources = len(system.sources)

    def act(self, ages: Ages) -> Actions:
        batches = torch.tensor(np.ascontiguousarray(ages)).split(_SOURCES_AT_ONCE // self.sources)
        with torch.no_grad():
            actions = [self.network.scores(batch).numpy().argmax(axis=1) for batch in batches]
        return np.concatenate(actions)
