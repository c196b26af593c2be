import pytest

from link_files import CLEAN, CLEAN_CHANCES, SAMPLES, TRIANGLE, read, refusal, working_links

AS_PEOPLE_SAVE_IT = {
    "German": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "a quoted decimal comma": CLEAN.replace("0.85", '"0,85"'),
    "odd titles": CLEAN.replace("src,dst,pdr", '" SRC",Dst ,P D R'),
    "a heading and empty rows": "Survey, north wing; May\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "a repeated header and a remark": CLEAN + "src,dst,pdr\nmeasured in May\n",
    "a cell of two lines": 'note,PDR (%),dst,src\n"a,\nb, c, d",50,B,A\n,85,Küche,A\n,100,B,Küche',
}
AS_PROGRAMS_WRITE_IT = {
    "a commented title of two words": "# receiver sender delivery ratio\n2 1 1\n3 2 0.5\n3 1 0.25\n",
    "a commented unit": "# src dst pdr (%)\n1 2 100\n2 3 50\n1 3 25\n",
    "MATLAB": "% dst src pdr\n2 1 1\n3 2 0.5\n3 1 0.25\n",
    "R": '"src" "dst" "pdr"\n"1" 1 2 1\n"2" 2 3 0.5\n"3" 1 3 0.25\n',
    "a # inside a cell": "src,dst,note,pdr\n1,2,run 1 #x,1\n2,3,,0.5\n1,3,,0.25\nPage 1 of 1\n",
    "remarks": "src,dst,pdr\n1,2,1\n2,3,0.5\n1,3,0.25\nTotal links 3\nMean PDR: 0.43\nFirmware version 1.2\n",
}


@pytest.mark.parametrize("form", AS_PEOPLE_SAVE_IT)
def test_tables_as_people_save_them(form):
    assert read(AS_PEOPLE_SAVE_IT[form]).chance == pytest.approx(CLEAN_CHANCES)


@pytest.mark.parametrize("form", AS_PROGRAMS_WRITE_IT)
def test_tables_as_programs_write_them(form):
    assert working_links(AS_PROGRAMS_WRITE_IT[form]) == TRIANGLE


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ((SAMPLES / "mixed-separators.csv").read_text(), 3),
        ("1;2;0.5\n2,3,0.5\n3,4,0.5\n4,5,0.5", 1),
        ("1 2 0.8\n2,3,0.9\n1,3,0.2\n3,1,0.2\n", 1),
        ("src,dst,sent,received\na,b,1000,900\nb c 1000 950\n", 3),
        ("src,dst,pdr\nnode a,node b,0.8\nnode b node c 0.9\n", 3),
        ("src,dst,pdr\na,b,0.8\nc d 0.9\n", 3),
        ("src,dst,success\na,b,true\na;b;false\n", 3),
        ("time,src,dst,success\n2021-03-04 09:00,a,b,1\n2021-03-04 09:01 a b 0\n", 3),
    ],
)
def test_a_row_with_another_separator_is_not_taken_for_a_remark(content, row):
    assert refusal(content).startswith(f"row {row} has another separator")


def test_an_unquoted_decimal_comma_is_named():
    message = refusal(CLEAN.replace("0.85", "0,85"))
    assert message == "row 3 has more cells than the header, 4 against 3; a decimal comma needs quotes here"


@pytest.mark.parametrize("delimiter", ";,\t ")
def test_uneven_rows_are_not_blamed_on_a_decimal_comma(delimiter):
    message = refusal((SAMPLES / "refused/uneven-rows.txt").read_text().replace(";", delimiter))
    assert message.startswith("row 4 has more cells than the first row, 7 against 3; the rows are uneven")


def test_a_separator_inside_a_name_is_not_blamed_on_a_decimal_comma():
    assert refusal("src,dst,pdr\nbarn, east,b,0.5").endswith("put quotes round a cell that holds ','")


def test_an_open_quotation_mark_is_refused():
    assert refusal(CLEAN.replace("A,K", 'A,"K')).startswith("row 3 opens a quotation mark")


def test_a_name_may_start_with_a_hash_if_the_file_or_the_caller_shows_it_to_be_one():
    assert read("src,dst,pdr\n#1,b,0.5\nb,#1,0.5").nodes == ["#1", "b"]
    assert read("src,dst,pdr\n#1,b,0.5\nb,c,0.5", names=["#1"]).nodes == ["#1", "b", "c"]
