import gzip
import io
import zipfile

import pytest
from openpyxl.worksheet.formula import ArrayFormula

from aoi_experiments.networkfile import read_network
from aoi_experiments.tables import read_sheets
from link_files import K7_HEADER, read, refusal, with_stored_results, workbook

HEADER = ["src", "dst", "pdr"]
HALF = "=1/2"
ONE_FORMULA = workbook([HEADER, ["a", "b", HALF]])
WRITERS = {
    "openpyxl": lambda book: book,
    "XlsxWriter": with_stored_results,
    "XlsxWriter, manual": lambda book: with_stored_results(book, 0, 'calcId="124519" calcMode="manual" calcOnSave="0"'),
}
FORMULA_IN = {
    "a ratio": ([HEADER, ["a", "b", 0.5], ["b", "c", HALF]], "C3"),
    "a name": ([HEADER, ["a", "b", 0.5], ["=B2", "c", 0.5]], "A3"),
    "a title": ([["src", "dst", '="pdr"'], ["a", "b", 0.5]], "C1"),
    "a count": ([["src", "dst", "sent", "received"], ["a", "b", 10, "=C2-1"]], "D2"),
    "a count beside a ratio": ([[*HEADER, "sent", "received"], ["a", "b", 0.5, "=2*E2", 5]], "D2"),
    "a list with no header": ([[1, 2, HALF], [2, 3, HALF]], "C1"),
    "a matrix": ([["", "a", "b"], ["a", None, 0.5], ["b", "=C2", None]], "B3"),
    "a trace": ([["{}"], K7_HEADER.strip().split(","), ["t", 1, 2, "=10+1", -70, 0.5, 100]], "D3"),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("place", FORMULA_IN)
def test_a_formula_that_was_never_computed_is_refused_by_its_cell(place, writer):
    rows, cell = FORMULA_IN[place]
    assert f"cell {cell} holds a formula that has not been computed" in refusal(WRITERS[writer](workbook(rows)))


@pytest.mark.parametrize("column", range(6))
def test_it_is_refused_in_a_network_file_too(column):
    row = ["mast", 0.5, 0.5, 0.5, 0.5, 1]
    row[column] = HALF
    book = with_stored_results(workbook([["name", "p", "p_sd", "p_sr", "p_rd", "transmit_cost"], row]))
    assert refusal(book, read_network).startswith(f"cell {'ABCDEF'[column]}2 holds a formula")


def test_the_further_cells_of_an_array_formula_are_refused():
    book = workbook([["note", *HEADER], [ArrayFormula("A2:D2", "=F2:I2"), 0, 0, 0]])
    assert refusal(with_stored_results(book)).startswith("cell B2 holds a formula")


def test_among_several_sheets_the_cell_is_named_with_its_own():
    assert "cell Sheet1!C2 " in refusal(with_stored_results(workbook([["notes"]], [HEADER, ["a", "b", HALF]])))


@pytest.mark.parametrize(
    "rows",
    [
        [[*HEADER, "loss"], ["a", "b", 0.5, "=1-C2"]],
        [["=TODAY()"], HEADER, ["a", "b", 0.5]],
        [["", "a", "b", "Mean"], ["a", None, 0.5, "=C2"], ["b", None, None, "=B3"], ["Mean", "=B3", "=C2", "=C2"]],
    ],
    ids=["another column", "a heading", "a margin"],
)
def test_a_formula_whose_value_is_not_needed_does_no_harm(rows):
    assert read(with_stored_results(workbook(rows))).chance == {("a", "b"): 0.5}


def test_a_result_that_the_writer_gave_is_read():
    assert read(with_stored_results(ONE_FORMULA, 0.5)).chance == {("a", "b"): 0.5}


def test_a_zero_that_a_spreadsheet_computed_is_read():
    assert read(with_stored_results(ONE_FORMULA, 0, 'calcId="191029"')).chance == {("a", "b"): 0}


def test_escaped_nuls_and_colour_codes_are_stripped():
    book = workbook([HEADER, ["a_x0000_", "_x001B_[32mb_x001B_[0m", 0.25], ["a", "b", 0.75]])
    assert read(book).chance == {("a", "b"): 0.5}


def test_a_workbook_may_be_gzipped():
    assert read(gzip.compress(workbook([HEADER, ["a", "b", 1]]))).chance == {("a", "b"): 1}


def test_the_size_limit_counts_unzipped_bytes():
    content = io.BytesIO(ONE_FORMULA)
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", b" " * 2**21)
    assert "limit of 1 MiB" in refusal(content.getvalue(), read_sheets, limit=2**20)


def test_another_zip_archive_is_refused():
    assert "no .xlsx spreadsheet" in refusal(b"PK\x03\x04")
