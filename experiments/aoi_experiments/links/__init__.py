"""From measured links to the best relay. docs/links.md gives the formats."""

from aoi_experiments.links.ranking import rank_relays
from aoi_experiments.links.reading import read_links

__all__ = ["rank_relays", "read_links"]
