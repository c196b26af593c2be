"""Scores by sampling: `simulate`, and the random streams."""

from aoi_gym.sampling.simulation import MAX_SLOTS, Simulation, simulate

__all__ = ["MAX_SLOTS", "Simulation", "simulate"]
