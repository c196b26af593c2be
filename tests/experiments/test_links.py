import gzip

import pytest

from aoi_experiments.links import rank_relays, read_links, reading
from helpers import ROOT, cli, cli_json

EXAMPLE = ROOT / "experiments/examples/greenhouse.csv"
TRACE = ROOT.parent / "shared/data/grenoble.k7.gz"
CLEAN = "src,dst,pdr\nA,B,0.25\nA,Küche,0.85\nKüche,B,1\nA,B,0.75\n"
CHANCES = {("A", "B"): 0.5, ("A", "Küche"): 0.85, ("Küche", "B"): 1}
K7 = """{"tx_length": 100}
datetime,src,dst,channel,mean_rssi,pdr,tx_count
t1,1,2,11,-70,1.0,100
t1,1,3,11,-90,0.6,100
t2,1,2,11,-70,0.8,100
t2,1,,11,,0.5,100
t3,1,3,12,-90,0.3,100
t3,,3,12,,,
"""


@pytest.fixture
def write(tmp_path):
    def write(content):
        (tmp_path / "links").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "links"

    return write


def test_the_example():
    report = cli_json("links", EXAMPLE, "--source", "sensor", "--destination", "gateway")
    assert [entry["relay"] for entry in report["relays"]] == ["roof", "shed", "door", "pump"]
    door = {"p_sd": 0.2, "p_sr": 0.8, "p_rd": 0.3, "protocol": "sp", "average_aoi": 4.94581749, "relay": "door"}
    assert report["relays"][2] == pytest.approx(door | {"gain_percent": 100 * (1 - 4.94581749 / 5.25)})
    best = report["best"]
    assert best["optimum"] <= best["ratio_average_aoi"] <= report["relays"][0]["average_aoi"]
    assert best["command"] == "aoi-gym benchmark --p 0.8 --p-sd 0.2 --p-sr 0.75 --p-rd 0.9"
    assert "independent" in report["notes"][-1]


@pytest.mark.skipif(not TRACE.exists(), reason="the Grenoble trace is not part of the project")
def test_the_grenoble_trace():
    report = cli_json("links", TRACE, "--source", 1, "--destination", 6, "--p", 0.8)
    assert report["direct"] == pytest.approx({"p_sd": 0.195, "average_aoi": 5.3782}, abs=5e-5)
    best = report["relays"][0]
    assert (best["relay"], best["protocol"]) == ("22", "rp")
    assert (best["p_sr"], best["p_rd"], best["average_aoi"]) == pytest.approx((0.883454, 0.999737, 2.498396), abs=1e-6)


def test_a_trace_counts_the_silent_rounds(write):
    assert read_links(write(gzip.compress(K7.encode()))).chance == pytest.approx({("1", "2"): 0.6, ("1", "3"): 0.3})
    assert read_links(write(K7), channel=11).chance == pytest.approx({("1", "2"): 0.9, ("1", "3"): 0.3})
    assert read_links(write("My trace\n,,,\n" + K7)) == read_links(write(K7))
    assert read_links(write(K7.replace(",11,", ",011,", 1)), channel=11) == read_links(write(K7), channel=11)
    with pytest.raises(ValueError, match=r"channels are \['11', '12'\]"):
        read_links(write(K7), channel=13)


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("0.85", "85\u00a0%"),
        CLEAN.replace("0.85", '"0,85"'),
        CLEAN.replace("src,dst,pdr", '" SRC",Dst ,P D R'),
        "Survey, north wing; May\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
        CLEAN.replace("ü", "u\u0308", 1),
        CLEAN + "src,dst,pdr\nmeasured in May\n",
        'note,PDR (%),dst,src\n"a,\nb, c, d",50,B,A\n,85,Küche,A\n,100,B,Küche',
    ],
    ids=range(18),
)
def test_tables_as_people_save_them(write, content):
    assert read_links(write(content)).chance == pytest.approx(CHANCES)


def test_a_legacy_code_page_is_found_from_the_names_or_given(write):
    file = write("src,dst,pdr\nДом,Сад,0.5".encode("cp1251"))
    assert read_links(file, names=["Дом"]).chance == read_links(file, encoding="cp1251").chance == {("Дом", "Сад"): 0.5}
    assert "--encoding" in read_links(file).notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.85", "85"), "row 3: pdr is 85, which is ambiguous"),
        (CLEAN.replace("0.85", "0,85"), "row 3 has more cells"),
        (CLEAN.replace("pdr", "pdr,note").replace("0.85", "0,85"), "row 3 .*decimal comma"),
        (CLEAN.replace("0.85", "-0.1"), "row 3: .* between 0 and 1"),
        (CLEAN.replace("0.85", "nan"), "row 3: pdr is 'nan'"),
        (CLEAN.replace("0.85", ""), "row 3: pdr is empty"),
        (CLEAN.replace("A,K", ",K"), "row 3 has no src"),
        (CLEAN.replace("A,K", 'A,"K'), "row 3 opens a quotation mark"),
        (CLEAN.replace("pdr", "loss"), "no header .* 'src,dst,loss'"),
        (CLEAN.replace("pdr", "pdr,pdr"), "more than one column 'pdr'"),
        ("src,dst,pdr,note\nA,B,0,2\nA,R,0,85", "row 2 .*decimal comma"),
        ("src,dst,pdr,note\nA,B,0,2\nA,R,1", "row 2 .*decimal comma"),
        (CLEAN.replace("pdr", "pdr %"), "header says percent"),
        (("src,dst,pdr\nДом,Сад,1\n".encode() + b"\xe9,B,1"), "stray byte in row 3"),
        ("", "it is empty"),
        ("src,dst,pdr\n", "no links"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged gzip"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
    ids=range(18),
)
def test_bad_tables(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_links(write(content))


def test_the_size_limit_counts_unzipped_bytes(write, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="limit of 1 MiB"):
        read_links(write(gzip.compress(b"\n" * 2**21)))


def test_unknown_nodes():
    with pytest.raises(ValueError, match="near matches: 'gateway'"):
        rank_relays(read_links(EXAMPLE), "sensor", "Gatway")
    with pytest.raises(ValueError, match="both 'roof'"):
        rank_relays(read_links(EXAMPLE), "roof", "roof")


def test_it_says_when_no_relay_helps_and_prints_names_as_text(write):
    file = write("src,dst,pdr\nA,B,0.9\nA,[bold]:smile:\x1b[2J,0.5\n[bold]:smile:\x1b[2J,B,0.2\nA,007,0")
    printed = cli("links", file, "--source", "A", "--destination", "B").out
    assert "No relay helps" in printed
    assert "[bold]:smile:\\x1b[2J" in printed
    assert "007" in printed
    unreachable = cli_json("links", file, "--source", "B", "--destination", "A")
    assert (unreachable["best"], unreachable["relays"][0]["average_aoi"]) == (None, None)


def test_names_that_differ_only_in_case_are_pointed_out(write):
    assert "'A' and 'a'" in read_links(write(CLEAN + "a,B,0.5")).notes[0]
