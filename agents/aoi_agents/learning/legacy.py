"""The parts of a trained agent under the names that the pickles of earlier releases give them."""

from collections.abc import Mapping

from aoi_agents.learning.relay.learners import AgeEncoder, MaskedActorCritic, MaskedDQNPolicy, MaskedQNetwork
from aoi_agents.learning.relay.learners import RelayMasks as Masks
from aoi_agents.learning.scheduling.critic import Scorer
from aoi_agents.learning.scheduling.learners import SchedulingActorCritic, SchedulingMasks, SchedulingQPolicy
from aoi_gym import Network, RelaySystem
from aoi_gym.model import Floats

__all__ = [
    "AgeEncoder",
    "ChannelMasks",
    "MaskedActorCritic",
    "MaskedDQNPolicy",
    "MaskedQNetwork",
    "Masks",
    "SchedulingActorCritic",
    "SchedulingQPolicy",
    "Scorer",
]


class ChannelMasks(SchedulingMasks):
    """It held the transmit costs in place of the network. They are all that the masks depend on."""

    def __setstate__(self, state: Mapping[str, Floats]) -> None:
        self.__class__ = SchedulingMasks  # type: ignore[assignment]
        self.system = Network([RelaySystem(transmit_cost=cost) for cost in state["transmit_costs"]])
        self.limits = state["limits"]
