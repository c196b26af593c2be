"""What a policy is, how models are read as one, and the checks that refuse one.

This is also the door to the model for those who write agents on the floors above. It is no public interface.
"""

from aoi_gym.dynamics import O_N, O_R, O_S, Ages, advance
from aoi_gym.network import (
    MAX_SOURCES,
    Model,
    as_network,
    channel_masks,
    check_network,
    parameters_of,
    prices_of,
    require_route,
    shares_of,
)
from aoi_gym.policies.checked import CheckedPolicy, Policy
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.players import Player
from aoi_gym.policies.spaces import action_space, observation_space
from aoi_gym.system import check_system

__all__ = [
    "FEATURE_COUNT",
    "MAX_SOURCES",
    "O_N",
    "O_R",
    "O_S",
    "Ages",
    "CheckedPolicy",
    "Model",
    "Player",
    "Policy",
    "action_space",
    "advance",
    "age_features",
    "age_index",
    "as_network",
    "channel_masks",
    "check_network",
    "check_system",
    "observation_space",
    "parameters_of",
    "prices_of",
    "require_route",
    "shares_of",
]
