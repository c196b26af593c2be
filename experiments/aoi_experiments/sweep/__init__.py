"""A grid of systems × agents × seeds, on this machine or a Dask cluster. docs/sweeps.md gives the formats."""

from aoi_experiments.sweep.definition import read_sweep
from aoi_experiments.sweep.run import run_sweep

__all__ = ["read_sweep", "run_sweep"]
