"""The closed forms of Li et al., valid over the whole legal range. docs/theory.md maps them to the paper.

A function that takes a system takes a `RelaySystem`, and raises ValueError for any other. The formulas describe the age
alone, so `transmit_cost` plays no part.
"""

from aoi_gym.theory.comparison import better_protocol, crossover_p_sd, direct_average_aoi
from aoi_gym.theory.rp import rp_average_aoi, rp_moments, rp_optimal_p, rp_stationary_distribution
from aoi_gym.theory.sp import sp_average_aoi, sp_moments, sp_optimal_p

__all__ = [
    "better_protocol",
    "crossover_p_sd",
    "direct_average_aoi",
    "rp_average_aoi",
    "rp_moments",
    "rp_optimal_p",
    "rp_stationary_distribution",
    "sp_average_aoi",
    "sp_moments",
    "sp_optimal_p",
]
