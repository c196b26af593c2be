"""Who sends, on a network. `rules.py` has the schedulers to copy from when you write your own."""

from aoi_agents.schedulers.network_agent import NetworkAgent
from aoi_agents.schedulers.price_index import PriceIndex
from aoi_agents.schedulers.randomized import Randomized
from aoi_agents.schedulers.rules import MaxWeight, OldestFirst
from aoi_agents.schedulers.scheduler import Scheduler, SourceParameters, should_forward
from aoi_agents.schedulers.whittle import Whittle

__all__ = [
    "MaxWeight",
    "NetworkAgent",
    "OldestFirst",
    "PriceIndex",
    "Randomized",
    "Scheduler",
    "SourceParameters",
    "Whittle",
    "should_forward",
]
