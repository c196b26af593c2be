import gzip

import pytest

from aoi_experiments import textfile
from link_files import CLEAN, CLEAN_CHANCES, read, refusal

INVISIBLE = [
    "\0",
    "\0\0\0",
    "\a",
    "\x7f",
    "\x1b[0m",
    "\x1b[1;38;5;208m",
    "\x1b[2K\x1b[?25l",
    "\x1b(B\x1b[m",
    "\x9b31m",
    "\x1b]0;a title\a",
    "\x1b]8;;http://example.org\x1b\\",
    "\u200b",
    "\u202e",
    "\ufeff",
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_is_found(encoding):
    assert read(CLEAN.encode(encoding)).chance == CLEAN_CHANCES


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_other_line_ends(line_end):
    assert read(CLEAN.replace("\n", line_end) + "\x1a") == read(CLEAN)


def test_a_legacy_code_page_is_found_from_the_names_or_given():
    data = "src,dst,pdr\nДом,Сад,0.5".encode("cp1251")
    assert read(data, names=["Дом"]).chance == {("Дом", "Сад"): 0.5}
    assert read(data, encoding="cp1251").chance == {("Дом", "Сад"): 0.5}
    assert "--encoding" in read(data).notes[0]


def test_a_stray_byte_does_not_turn_utf8_into_a_code_page():
    assert "stray byte in row 3" in refusal("src,dst,pdr\nДом,Сад,1\n".encode() + b"\xe9,B,1")


def test_a_cut_off_gzip_file_is_refused():
    with pytest.raises(ValueError, match="damaged gzip"):
        read(gzip.compress(CLEAN.encode())[:-12])


def test_the_size_limit_counts_unzipped_bytes():
    with pytest.raises(ValueError, match="limit of 1 MiB"):
        read(gzip.compress(b"\n" * 2**21), textfile.read_bytes, limit=2**20)


@pytest.mark.parametrize("code", INVISIBLE, ids=ascii)
def test_what_cannot_be_seen_changes_nothing_wherever_it_stands(code):
    text = "src;dst;pdr\nn12;gate;0.25\nn12;gate;0.75\n"
    places = [place for place in range(len(text) + 1) if not text[:place].endswith((";0", ";0.", ".2", ".7"))]
    for place in places:  # all but those inside a number
        assert read(text[:place] + code + text[place:]) == read(text)


@pytest.mark.parametrize("width", [3, 4, 8, 16])
def test_names_padded_with_nuls_are_not_taken_for_utf16(width):
    row = "ab".ljust(width, "\0") + "," + "cd".ljust(width, "\0") + ",0.5\n"
    assert read("src,dst,pdr\n" + row * 20).chance == {("ab", "cd"): 0.5}


def test_nuls_inside_a_number_may_stand_for_lost_digits():
    assert refusal("src,dst,pdr\na,b,0.\0\0\0\x005").startswith("row 2: pdr is '0.5' with a control character inside")


def test_nuls_after_a_decimal_point_do_not_make_a_zero():
    assert "control character" in refusal("src,dst,pdr\na,b,0.\0\0\0")


def test_a_joiner_stays_in_a_name():
    assert textfile.visible("می\u200cرود") == "می\u200cرود"


def test_a_long_text_keeps_its_two_ends():
    assert textfile.shortened("start" + "x" * 100 + "end", 10) == "start…xxend"
    assert textfile.shortened("short", 10) == "short"
