"""How an agent is asked for its actions, and the checks that refuse one. `sb3/` reads Stable-Baselines3's models."""

from aoi_gym.policies.agents import Policy, promises_no_memory
from aoi_gym.policies.features import FEATURE_COUNT, age_features, age_index
from aoi_gym.policies.players import CheckedPolicy, Player

__all__ = ["FEATURE_COUNT", "CheckedPolicy", "Player", "Policy", "age_features", "age_index", "promises_no_memory"]
