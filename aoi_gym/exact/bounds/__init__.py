"""A lower bound on a network's optimum. docs/networks.md argues it."""

from aoi_gym.exact.bounds.bound import Bound, check_boundable, lower_bound, worth_of
from aoi_gym.exact.bounds.window import relaying_helps, yield_of
from aoi_gym.exact.bounds.worth import Worth, source_values

__all__ = [
    "Bound",
    "Worth",
    "check_boundable",
    "lower_bound",
    "relaying_helps",
    "source_values",
    "worth_of",
    "yield_of",
]
