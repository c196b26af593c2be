"""Reads a table from a file, however it was saved. What its columns mean is left to the caller.

files.py opens a file as sheets of text, with workbook.py for .xlsx. sheet.py cuts lines into cells, table.py finds a
header and gives the rows below it, and cells.py reads a name or a number from one cell.
"""

from aoi_experiments.tables import cells
from aoi_experiments.tables.files import blame, read_sheets, the_one_table
from aoi_experiments.tables.sheet import DELIMITERS, LEAST_CELLS, OPENING, Line, Sheet
from aoi_experiments.tables.table import Row, Table, find_table

__all__ = [
    "DELIMITERS",
    "LEAST_CELLS",
    "OPENING",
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
