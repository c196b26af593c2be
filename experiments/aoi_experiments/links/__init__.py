"""From measured links to the best relay, or to a network. docs/links.md gives the formats.

reading.py finds a file's shape, and lists.py, matrix.py and k7.py each read one. They share columns.py and titles.py,
which say what the columns hold, ratios.py for the cells, and tally.py for the sums. From the links, ranking.py chooses
a relay for one source, and site.py one for every node.
"""

from aoi_experiments.links.ranking import examine_best, rank_relays
from aoi_experiments.links.reading import read_links
from aoi_experiments.links.site import survey_site

__all__ = ["examine_best", "rank_relays", "read_links", "survey_site"]
