"""Systems whose rule for one slot is a plain Python function of the user's."""

from aoi_gym.model.custom.coin import Coin
from aoi_gym.model.custom.index import ABSENT, StateIndex, with_room
from aoi_gym.model.custom.rule import RuleError, raised_in_rule, time_check
from aoi_gym.model.custom.system import CustomSystem, Variation, check_custom

__all__ = [
    "ABSENT",
    "Coin",
    "CustomSystem",
    "RuleError",
    "StateIndex",
    "Variation",
    "check_custom",
    "raised_in_rule",
    "time_check",
    "with_room",
]
