"""Our speed beside that of peers. docs/speed.md gives the method and the current table."""

from aoi_experiments.speed.run import measure_speed

__all__ = ["measure_speed"]
