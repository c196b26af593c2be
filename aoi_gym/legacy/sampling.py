"""The results of `simulate`, for old pickles."""

from aoi_gym.sampling.simulation import SamplePath, Simulation

__all__ = ["SamplePath", "Simulation"]
