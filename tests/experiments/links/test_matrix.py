import re

import pytest

from link_files import SAMPLES, TRIANGLE, read, refusal, working_links

AS_PROGRAMS_WRITE_IT = {
    "columns send": "RX node / TX node,1,2,3\n1,,,\n2,1,,\n3,0.25,0.5,\n",
    "a data frame's printout": "dst 1 2 3\nsrc\n1 NaN 1 0.25\n2 NaN NaN 0.5\n3 NaN NaN NaN\n",
    "a pivot table": "src,1.0,2.0,3.0,All\n1,,1,0.25,0.6\n2,,,0.5,0.5\n3,0,,,0\nAll,0,1,0.4,0.4\n",
    "a mark on the diagonal": ",1,2,3\n1,-99,1,0.25\n2,,-99,0.5\n3,,,-99\n",
}


@pytest.mark.parametrize("form", AS_PROGRAMS_WRITE_IT)
def test_matrices_as_programs_write_them(form):
    assert working_links(AS_PROGRAMS_WRITE_IT[form]) == TRIANGLE


def test_a_list_that_starts_like_a_matrix_is_a_list():
    assert working_links("1,2,1\n2,3,0.5\n1,3,0.25\n") == TRIANGLE


@pytest.mark.parametrize(("corner", "link", "note"), [("", ("a", "b"), "Rows"), ("to\\from", ("b", "a"), "Columns")])
def test_the_corner_says_who_sends(corner, link, note):
    links = read(f"{corner},a,b\na,,0.5\nb,,")
    assert links.chance == {link: 0.5}
    assert links.notes[0].startswith(f"{note} send")


@pytest.mark.parametrize(
    "content",
    [
        ",a,b\na,,-70\nb,-72,",
        (SAMPLES / "refused/rssi-matrix-with-blanks.txt").read_text(),
        ",a,b,c\na,-70,-80\nb,-71,-60\nc,-81,-61\n",
    ],
    ids=["sound", "with blanks", "with short rows"],
)
def test_signal_strengths_are_the_cause_whatever_else_is_wrong(content):
    assert refusal(content).startswith("the matrix holds only signal strengths")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("RSSI (-dBm),a,b,c\na,,60,91\nb,62,,55\nc,90,57,\n", "labelled 'rssi'"),
        ("Packet loss\n,a,b,c\na,,0.1,0.2\nb,0.1,,0.3\nc,0.2,0.1,\n", "labelled 'loss'"),
        ("PLR,a,b\na,,0.1\nb,0.1,\n", "labelled 'plr'"),
        ("dst,a,b,c\na,,0.7,0.1\nb,0.8,,0.85\nc,0.2,0.9,\n", "the rows or the columns"),
        (",a,b,c\na,0.8,0.2\nb,0.7,0.9\nc,0.1,0.85\n", "row 2 .* diagonal"),
        (",a,b,c\na,,0.5,0.2\nb,0.5,,0.1\nC,0.5,0.5,", "row 4: 'C' must be in the header"),
        (",A,B\na,,0.5\nb,0.5,", "row 2: 'a' must be in the header"),
        ("a b c\na 0.5 0.2\nb 0.5\nc 0.1 0.2", "row 3 has blanks that spaces cannot place"),
        (",a,b,c\na,,0.5,0.2\nb,0.5,,85\nc,0.5,0.5,", "row 3: a ratio is 85, which is ambiguous"),
    ],
)
def test_what_could_be_misread_is_refused(content, message):
    assert re.search(message, refusal(content))
