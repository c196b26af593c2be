"""From measured links to the best relay, or to a network. docs/links.md gives the formats."""

from aoi_experiments.links.ranking import examine_best, rank_relays
from aoi_experiments.links.reading import read_links
from aoi_experiments.links.site import survey_site

__all__ = ["examine_best", "rank_relays", "read_links", "survey_site"]
