"""A trained network as an agent."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_gym.model import Ages, Model, as_network

_SOURCES_AT_ONCE = 2**14  # keeps the activations in the processor's cache


class TrainedAgent(Agent):
    """Takes the allowed action that its neural `network` scores highest.

    `system` is the system, or the network of sources, that it was trained on.
    """

    ignores_stale_relay = True
    memoryless = True

    def __init__(self, network: Any, system: Model) -> None:
        self.network, self.system, self.sources = network, system, len(as_network(system))

    def act(self, ages: Ages) -> NDArray[np.int64]:
        batches = torch.tensor(np.ascontiguousarray(ages)).split(_SOURCES_AT_ONCE // self.sources)
        with torch.no_grad():
            return np.concatenate([self.network.scores(batch).numpy().argmax(axis=1) for batch in batches])
