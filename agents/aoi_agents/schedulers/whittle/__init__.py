"""The Whittle index. `ladder.py` finds it for any source, and `relays.py` and `custom.py` keep it ready for use."""

from aoi_agents.schedulers.whittle.scheduler import Whittle

__all__ = ["Whittle"]
