"""The results of `simulate`, and the waits that a `RecordGap` had counted, for old pickles."""

from aoi_gym.model import System
from aoi_gym.sampling import Outages
from aoi_gym.sampling.simulation import NetworkSimulation, SamplePath, Simulation

__all__ = ["NetworkSimulation", "SamplePath", "Simulation", "todays_outages"]


def todays_outages(old: Outages, system: System) -> Outages:
    """Version 0.2 kept the same four counts, as (4, copies × sources)."""
    counts = vars(old)["_counts"].reshape(4, -1, len(system.sources))
    outages = Outages(system, copies=counts.shape[1])
    vars(outages._watches[0])["_counts"] = counts
    return outages
