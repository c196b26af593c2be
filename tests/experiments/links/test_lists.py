import re

import pytest

from link_files import CLEAN, TRIANGLE, read, refusal, working_links


def test_nodes_in_scientific_notation():
    rows = [(1, 2, 1), (2, 3, 0.5), (1, 3, 0.25)]
    assert working_links("".join(f"{a:.7e} {b:.7e} {c:.7e}\n" for a, b, c in rows)) == TRIANGLE


def test_packets_as_truth_values():
    assert working_links("src dst success\n1 2 TRUE\n2 3 TRUE\n2 3 FALSE\n1 3 TRUE\n" + "1 3 FALSE\n" * 3) == TRIANGLE


def test_counts_beside_a_ratio_weigh_its_rows():
    links = read("src,dst,pdr,sent,received\na,b,1,30,30\na,b,0,10,0")
    assert links.chance == {("a", "b"): 0.75}
    assert links.read_as == "a list of links from 'src' to 'dst', with the mean of 'pdr', weighted by the packets sent"


def test_one_channel_can_be_chosen():
    assert read("src,dst,channel,pdr\na,b,11,0.25\na,b,12,0.75", channel=12).chance == {("a", "b"): 0.75}
    assert "no column 'channel'" in refusal(CLEAN, channel=12)


def test_without_a_header_a_row_with_no_ratio_is_left_out_with_a_note():
    links = read("4,7,0.5\n7,9,\n4,9,0.25")
    assert links.chance == {("4", "7"): 0.5, ("4", "9"): 0.25}
    assert links.notes == ("1 row(s) without a ratio were left out.",)


def test_a_row_behind_a_hash_is_left_out_with_a_note():
    links = read("time,src,dst,pdr\n#DIV/0!,a,b,1\n2,a,b,0.5")
    assert links.chance == {("a", "b"): 0.5}
    assert links.notes == ("1 row(s) behind # were left out, from row 2.",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.85", ""), "row 3: pdr is empty"),
        (CLEAN.replace("A,K", ",K"), "row 3 has no src"),
        (CLEAN.replace("pdr", "pdr %"), "the header says percent"),
        (CLEAN.replace("pdr", "pdr,note").replace("0.85", "0,85"), "row 3 .*decimal comma"),
        ("src,dst,pdr,note\nA,B,0,2\nA,R,0,85", "row 2 .*decimal comma"),
        ("src,dst,pdr,note\nA,B,0,2\nA,R,1", "row 2 .*decimal comma"),
        ("src,dst,received\na,b,17", "row 2: it counts only the packets that arrived"),
        ("src,dst,sent,received\na,b,10,40", "row 2: 40 packets were received"),
        ("src,dst,pdr\n", "it has no links"),
    ],
)
def test_a_bad_list(content, message):
    assert re.match(message, refusal(content))
