"""Reads a table from a file, however it was saved. What its columns mean is left to the caller."""

from aoi_experiments.tables import cells
from aoi_experiments.tables.header import find_table
from aoi_experiments.tables.lines import DELIMITERS, Line, Sheet
from aoi_experiments.tables.sheets import blame, read_sheets, the_one_table
from aoi_experiments.tables.table import Row, Table

__all__ = [
    "DELIMITERS",
    "Line",
    "Row",
    "Sheet",
    "Table",
    "blame",
    "cells",
    "find_table",
    "read_sheets",
    "the_one_table",
]
