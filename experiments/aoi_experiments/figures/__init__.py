"""Every result of the paper, and some beyond it, redrawn from our own code."""

from aoi_experiments.figures.mixed import mixed_network
from aoi_experiments.figures.numbers import paper_numbers
from aoi_experiments.figures.run import NAMES, draw_figures

__all__ = ["NAMES", "draw_figures", "mixed_network", "paper_numbers"]
