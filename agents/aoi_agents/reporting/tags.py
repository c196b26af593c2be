"""The names of the main charts.

Each *quantity* is a field of `Score`, and has two charts: that of the deterministic policy's score, and that of the
slots played in training. TensorBoard opens on the group whose name sorts first, and it sorts capitals before small
letters. So both charts stand a second time in the group "Overview".
"""

import math
from collections.abc import Mapping

from aoi_agents.scoring import Score
from aoi_gym.model import System

Points = dict[str, float]
"""A value for each tag."""

TITLES = {
    "gap_percent": "Gap (%)",
    "gap_cost": "Gap in cost",
    "average_aoi": "Average AoI",
    "average_cost": "Average cost",
}


def quantities(system: System) -> list[str]:
    """Those that have a meaning on this system, and differ from each other."""
    layout = system.layout
    if not layout.relays_only:
        return ["gap_percent", "gap_cost", "average_cost"]
    if layout.transmit_costs.any():
        return ["gap_percent", "average_aoi", "average_cost"]
    return ["gap_percent", "average_aoi"]


def known_values(system: System, score: Score) -> dict[str, float]:
    """By quantity. An infinite value is a known one."""
    values = {quantity: getattr(score, quantity) for quantity in quantities(system)}
    return {quantity: value for quantity, value in values.items() if not math.isnan(value)}


def of_policy(values: Mapping[str, float]) -> Points:
    points = {}
    for quantity, value in values.items():
        points[f"{quantity}/agent"] = value
        points[f"Overview/{quantity}"] = value
    return points


def of_training(values: Mapping[str, float]) -> Points:
    points = {}
    for quantity, value in values.items():
        points[f"training/{quantity}"] = value
        points[f"Overview/training_{quantity}"] = value
    return points
