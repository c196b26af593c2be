import pytest

from aoi_experiments.tables import blame
from link_files import read, refusal, workbook

TWO_TABLES = workbook(*([["src", "dst", "pdr"], ["a", "b", pdr]] for pdr in (1, 0.5)))


@pytest.mark.parametrize("content", ["", " \n\n", "\0" * 512], ids=["no bytes", "blank", "NULs"])
def test_an_empty_file(content):
    assert refusal(content) == "it is empty"


def test_of_two_tables_one_must_be_chosen():
    assert refusal(TWO_TABLES) == "the sheets 'Sheet', 'Sheet1' each hold a table; choose one with --sheet"
    assert read(TWO_TABLES, sheet="Sheet1").chance == {("a", "b"): 0.5}


def test_each_sheet_without_a_table_is_explained():
    first, second = refusal(workbook([["notes"]], [["src", "dst", "rssi"], ["a", "b", -70]])).split("\n")
    assert first.startswith("sheet 'Sheet': no header")
    assert "only signal strengths" in second


def test_blame_names_the_place_and_keeps_both_ends_of_a_long_message():
    with pytest.raises(ValueError, match="^row 3: fault x{,250}…x{,250} remedy$"), blame("row 3"):
        raise ValueError(f"fault {'x' * 10_000} remedy")
