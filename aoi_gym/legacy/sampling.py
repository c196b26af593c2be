"""The results of `simulate`, and the waits that a `RecordGap` had counted, for old pickles."""

import numpy as np

from aoi_gym.model import System
from aoi_gym.sampling import Outages
from aoi_gym.sampling.simulation import NetworkSimulation, SamplePath, Simulation

__all__ = ["NetworkSimulation", "SamplePath", "Simulation", "todays_outages"]


def todays_outages(old: Outages, system: System) -> Outages:
    """Version 0.2 kept the same four counts, as (4, copies × sources)."""
    counts = vars(old)["_counts"].T.reshape(-1, len(system.sources), 4)
    outages = Outages(system, copies=len(counts))
    vars(outages._watches[0])["_counts"] = np.ascontiguousarray(counts, np.int64)
    return outages
