"""A trained network as an agent."""

import numpy as np
import torch
from numpy.typing import NDArray

from aoi_agents.base import Agent
from aoi_agents.learning.networks import MaskedActorCritic, MaskedDQNPolicy
from aoi_gym import RelaySystem
from aoi_gym.policies import Ages


class TrainedAgent(Agent):
    """Takes the allowed action that its network scores highest. `system` is the one that it was trained on."""

    ignores_stale_relay = True

    def __init__(self, network: MaskedActorCritic | MaskedDQNPolicy, system: RelaySystem) -> None:
        self.network, self.system = network, system

    def act(self, ages: Ages) -> NDArray[np.int64]:
        with torch.no_grad():
            return self.network.scores(torch.tensor(np.ascontiguousarray(ages))).numpy().argmax(axis=1)
