import csv
import io
import math

import pytest

from aoi_experiments.csvfile import as_csv, unescape, write_csv


def test_numbers_stay_numbers_and_a_formula_becomes_text(tmp_path):
    write_csv(tmp_path / "x.csv", [{"name": "=1+1", "gap": -1.5, "aoi": math.inf, "unknown": math.nan, "none": None}])
    assert (tmp_path / "x.csv").read_text().splitlines()[1] == "'=1+1,-1.5,inf,,"


def test_rows_may_differ_in_their_columns():
    assert as_csv([{"a": 1}, {"b": 2, "a": 3}]) == b"a,b\n1,\n3,2\n"


@pytest.mark.parametrize("text", ["#a", "a #b", "a\t=b", "a; =b", "a\r=b"])
def test_text_that_could_be_cut_is_quoted(text):
    assert as_csv([{"name": text}]) == f'name\n"{text}"\n'.encode()


@pytest.mark.parametrize("text", ["=a", "'=a", "'a", " -1", "＠a", "plain"])
def test_text_is_read_back_as_it_was(text):
    _, [cell] = csv.reader(io.StringIO(as_csv([{"name": text}]).decode()))
    assert unescape(cell) == text
