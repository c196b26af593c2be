"""A grid of systems × agents × seeds, on this machine or a Dask cluster. docs/sweeps.md gives the formats.

`definition` reads a sweep file into cells, `executors` hand them to `work`, `folder` stores them, and
`summary` sums them up.
"""

from aoi_experiments.sweep.cell import Cell
from aoi_experiments.sweep.definition import read_sweep
from aoi_experiments.sweep.folder import missing_cells, read_report
from aoi_experiments.sweep.run import run_sweep

__all__ = ["Cell", "missing_cells", "read_report", "read_sweep", "run_sweep"]
