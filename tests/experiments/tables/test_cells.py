import pytest

from aoi_experiments.tables import cells


@pytest.mark.parametrize(
    ("cell", "number"),
    [("0.85", 0.85), (" ,85", 0.85), ("85\u00a0%", 85), ("−7E1", -70), ("０.５", 0.5), ("nan", None), ("1.2.3", None)],
)
def test_numbers(cell, number):
    assert cells.number(cell) == number


def test_a_name_is_what_it_looks_like():
    assert cells.name(" \x1b[32mKu\u0308che\x1b[0m\0 ") == "Küche"


def test_a_key_has_letters_and_digits_alone():
    assert cells.key(" P_SD (%)") == "psd"


@pytest.mark.parametrize(("cell", "mark"), [("1,000", ","), ("1.250", "."), ("0.250", None), ("1.25", None)])
def test_marks_that_may_set_off_thousands(cell, mark):
    assert cells.thousands_mark(cell) == mark


def test_a_quoted_cell_is_short_and_has_no_codes():
    assert cells.quoted("\x1b[31ma\0") == "'a'"
    assert len(cells.quoted("x" * 1000)) < 70


def test_a_list_counts_what_it_leaves_out():
    assert cells.listed(list("abcd"), 2) == "'a', 'b' and 2 more"
    assert cells.listed(list("ab"), 2) == "'a', 'b'"
