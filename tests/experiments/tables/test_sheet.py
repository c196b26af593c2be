import pytest

from aoi_experiments.tables.sheet import Line, Sheet, split


@pytest.mark.parametrize(
    ("line", "delimiter", "cells"),
    [
        ("a;b;0,5\n", ";", ["a", "b", "0,5"]),
        ('a, "b,c",1\n', ",", ["a", "b,c", "1"]),
        (" a \t b\u00a01 \n", " ", ["a", "b", "1"]),
        ("a,b,0.5  # windy\n", ",", ["a", "b", "0.5"]),
        ("run 1 #2,b,0.5\n", ",", ["run 1 #2", "b", "0.5"]),
    ],
)
def test_a_line_is_cut_into_cells(line, delimiter, cells):
    assert split(line, delimiter) == cells


def test_the_opening_has_comments_without_their_mark_and_no_blank_lines():
    sheet = Sheet("# columns: a,b\n\n,,\n---,---\n1,2\n")
    assert sheet.opening(",") == [Line(1, ["a", "b"], True), Line(5, ["1", "2"], False)]
