"""Trains and measures one algorithm on the tasks of `aoi_gym.tasks`, beside published baselines. See docs/suite.md.

`run` makes a sweep's cells of it. `results` and `overall` sum those up, `report` sets them beside the `baselines`, and
`page` and `charts` show that.
"""

from aoi_experiments.suite.run import run_suite

__all__ = ["run_suite"]
