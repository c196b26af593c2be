import gzip
import json

import pytest

from link_files import K7_HEADER, TRIANGLE, read, refusal, working_links

ROWS = """t1,1,2,11,-70,1.0,100
t1,1,3,11,-90,0.6,100
t2,1,2,11,-70,0.8,100
t2,1,,11,,0.5,100
t3,1,3,12,-90,0.3,100
t3,,3,12,,,
"""
TRACE = '{"tx_length": 100}\n' + K7_HEADER + ROWS


def test_silent_rounds_count():
    assert read(gzip.compress(TRACE.encode())).chance == pytest.approx({("1", "2"): 0.6, ("1", "3"): 0.3})


@pytest.mark.parametrize("spelling", ["11", "011"])
def test_one_channel_can_be_chosen(spelling):
    trace = TRACE.replace(",11,", f",{spelling},", 1)
    assert read(trace, channel=11).chance == pytest.approx({("1", "2"): 0.9, ("1", "3"): 0.3})


def test_an_absent_channel_is_refused():
    assert "channels are ['11', '12']" in refusal(TRACE, channel=13)


def test_a_heading_may_stand_above_the_json_line():
    assert read("My trace\n,,,\n" + TRACE) == read(TRACE)


def test_a_trace_is_known_without_its_json_line_and_says_so():
    links = read(K7_HEADER + ROWS)
    assert links.chance == read(TRACE).chance
    assert "without its JSON line" in links.read_as


def test_the_flag_then_makes_it_a_list_with_a_note():
    links = read(K7_HEADER + "t,1,2,11,-70,1.0,100\n" * 2 + "t,1,3,11,-90,0.6,100\n", columns=["src", "dst", "pdr"])
    assert links.chance["1", "3"] == 0.6
    assert "resembles a k7 trace" in links.notes[0]


def test_with_only_most_of_the_columns_it_is_a_list():
    rows = "t,1,2,11,0,1\nt,1,2,12,0,1\nt,2,3,11,0,0.5\nt,1,3,11,0,0.25\n"
    assert working_links("datetime,src,dst,channel,mean_rssi,pdr\n" + rows) == TRIANGLE


def test_a_channel_may_have_a_name():
    rows = "t,1,2,ch11,0,1,9\nt,2,3,ch11,0,0.5,9\n" * 2 + "t,1,3,ch11,0,0.5,9\n"
    assert working_links("{}\n" + K7_HEADER + rows) == TRIANGLE


@pytest.mark.parametrize("channels", ["11-14", "[11 .. 14]", '"[11, 12, 13, 14]"', "[11;12;13;14]"])
def test_a_row_may_stand_for_several_channels(channels):
    head = '{"transaction_count": 2, "channel_count": 4}\ndatetime,src,dst,channels,mean_rssi,pdr,transaction_id\n'
    links = read(f"{head}t,1,2,{channels},-60,0.8,0\nt,1,3,12,-80,0.8,0\n")
    assert links.chance == pytest.approx({("1", "2"): 0.4, ("1", "3"): 0.1})


def test_a_trace_that_could_be_of_either_kind_is_refused():
    assert "neighbour reports or rounds" in refusal(K7_HEADER + "t,1,2,11-26,-60,0.9,50\nt,1,3,11-26,-60,0.9,10\n")


@pytest.mark.parametrize(
    ("stated", "note"),
    [
        ({"channels": [11, 12, 13]}, "lists channel(s) 13, which"),
        ({"channels": list(range(11, 20_000))}, " 28 and 19,971 more, which"),
        ({"channel_count": 16}, "states 16 channels, and the rows have 2"),
        ({"transaction_count": 1}, "states 1 rounds, but a link has 2 rows"),
    ],
)
def test_there_is_a_note_where_the_json_line_and_the_rows_differ(stated, note):
    assert note in read(json.dumps(stated) + "\n" + K7_HEADER + ROWS).notes[0]


def test_a_row_behind_a_hash_is_left_out_with_a_note():
    assert "from row 3" in read(TRACE.replace("t1,1,2", "#VALUE!,1,2")).notes[0]
