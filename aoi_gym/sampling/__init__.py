"""Scores by sampling: `simulate`, `measure`, and the random streams."""

from aoi_gym.sampling.intervals import student_interval
from aoi_gym.sampling.ledger import Gap
from aoi_gym.sampling.measurement import measure
from aoi_gym.sampling.networks import NetworkSimulation
from aoi_gym.sampling.runs import MAX_SLOTS
from aoi_gym.sampling.simulation import Simulation, simulate
from aoi_gym.sampling.walks import advance_all

__all__ = [
    "MAX_SLOTS",
    "Gap",
    "NetworkSimulation",
    "Simulation",
    "advance_all",
    "measure",
    "simulate",
    "student_interval",
]
