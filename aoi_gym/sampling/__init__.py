"""Scores by sampling: `simulate`, `measure`, and the random streams."""

from aoi_gym.sampling.intervals import student_interval
from aoi_gym.sampling.networks import NetworkSimulation
from aoi_gym.sampling.runs import MAX_SLOTS
from aoi_gym.sampling.simulation import Simulation, simulate
from aoi_gym.sampling.walks import Slots, advance_all

__all__ = ["MAX_SLOTS", "NetworkSimulation", "Simulation", "Slots", "advance_all", "simulate", "student_interval"]
