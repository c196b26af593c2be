"""What a policy is, how models are read as one, and the checks that refuse one."""

from aoi_gym.policies.checked import CheckedPolicy, Policy
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.players import Player
from aoi_gym.policies.spaces import action_space, observation_space

__all__ = [
    "FEATURE_COUNT",
    "CheckedPolicy",
    "Player",
    "Policy",
    "action_space",
    "age_features",
    "age_index",
    "observation_space",
]
