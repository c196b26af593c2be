import re

import pytest

from link_files import CLEAN, SAMPLES, TRIANGLE, read, refusal, working_links

BY_NUMBER = ["1", "2", "3"]


def test_beside_a_ratio_tx_and_rx_need_not_be_counts():
    text = "source,destination\n1,3\nsrc#,src,dst,pdr,tx,rx\n7,1,2,1,5,80\n7,2,3,0.5,5,80\n7,1,3,0.25,n/a,\n"
    assert working_links(text) == TRIANGLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("pdr", "pdr,pdr"), "more than one column 'pdr'"),
        ("from,to,prr,delivery ratio\na,b,0.5,0.6", "'prr' and 'delivery ratio'"),
        ("1 2 0.5 0.25\n2 1 0.5 0.75", "column 3 or 4"),
        ("100 1 2 0.5\n101 2 1 0.5", r"columns \[1, 2, 3\]"),
        ("a,b,quality\n1,2,0.5", "but 'a,b,quality'"),
        ("# receiver id sender id pdr\n2 1 0.8\n3 2 0.9\n", "receiver before the sender"),
    ],
)
def test_where_two_readings_are_possible_the_flag_is_advised(content, message):
    assert re.search(f"{message}.*--columns", refusal(content))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ((SAMPLES / "refused/loss-beside-rssi.csv").read_text(), "'loss_rate' is a loss"),
        ("src,dst,seq,lost\na,b,1,0", "'lost' is a loss"),
        ("node,peer,snr,PER\na,b,7,0.1", "'PER' is a loss"),
        ("# a b plr\n1 2 0.1", "'plr' is a loss"),
        ("# src dst packet loss\n1 2 0.2\n2 3 0.1\n", "'packet loss' is a loss"),
        ((SAMPLES / "refused/received-with-sequence.csv").read_text(), "only packets that arrived.*'Sequence'"),
        ("src,dst,fCnt,snr\na,b,1,7", "only packets that arrived.*'fCnt'"),
        ("time,src,dst\n0.1,a,b", "only packets that arrived"),
        ("src,dst,rssi\na,b,-70", "only signal strengths"),
        ("src,dst,path loss\na,b,70", "only signal strengths"),
        ("1 2 -70.5\n2 1 -80", "only signal strengths"),
    ],
)
def test_a_file_without_a_ratio_is_refused_for_what_it_holds(content, cause):
    message = refusal(content)
    assert re.search(f"{cause}.*no delivery ratio", message)
    assert ("signal" in message) == ("signal" in cause)


@pytest.mark.parametrize(
    ("content", "columns", "chances"),
    [
        ("1 2 0.5 0.25", ["2", "1", "4"], {("2", "1"): 0.25}),
        ("A,B,quality\nx,y,0.5", ["a", "b", "Quality"], {("x", "y"): 0.5}),
        ("A,B,n,k\nx,y,8,2", ["1", "2", "3", "4"], {("x", "y"): 0.25}),
        ("A,B,loss,good\nx,y,0.75,0.25", "A,B,good", {("x", "y"): 0.25}),
    ],
)
def test_the_flag_settles_what_is_ambiguous(content, columns, chances):
    links = read(content, columns=columns)
    assert links.chance == chances
    assert not links.notes


@pytest.mark.parametrize(
    ("content", "columns", "title"),
    [
        ("src,dst,loss_rate\na,b,0.1", ["src", "dst", "loss_rate"], "loss_rate"),
        ("src,dst,PER (%)\na,b,10", BY_NUMBER, "PER (%)"),
        ("# src dst loss\n1,2,0.1", BY_NUMBER, "loss"),
        ("src,dst,sent,lost\na,b,10,1", ["src", "dst", "sent", "lost"], "lost"),
    ],
)
def test_the_flag_cannot_make_a_loss_a_delivery(content, columns, title):
    assert refusal(content, columns=columns).startswith(f"--columns names {title!r}, which is titled as a loss")


@pytest.mark.parametrize(
    ("content", "quoted"),
    [
        ("src,dst,1 - loss\na,b,0.9", "'1 - loss'"),
        ("src,dst,delay\na,b,0.9", "'delay'"),
        ("src dst packet loss\n1 2 0.9", "'src dst packet loss'"),
        ("# the last column is the PER\n1,2,0.9", "'# the last column is the PER'"),
    ],
)
def test_a_doubtful_title_is_quoted_in_a_note(content, quoted):
    assert quoted in read(content, columns=BY_NUMBER).notes[0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [(["src", "dst"], "takes SRC,DST,PDR"), (["1", "2", "4"], "has 3 columns"), (["src", "dst", "q"], "no header has")],
)
def test_a_bad_flag(columns, message):
    assert message in refusal(CLEAN, columns=columns)
