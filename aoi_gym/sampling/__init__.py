"""Averages by sampling: `simulate`, and the random streams."""

from aoi_gym.sampling.intervals import student_interval
from aoi_gym.sampling.networks import NetworkSimulation
from aoi_gym.sampling.runs import MAX_SLOTS
from aoi_gym.sampling.simulation import Simulation, simulate
from aoi_gym.sampling.walks import advance_all

__all__ = ["MAX_SLOTS", "NetworkSimulation", "Simulation", "advance_all", "simulate", "student_interval"]
