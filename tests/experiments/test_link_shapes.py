import gzip
import io
import json
import random
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_experiments.links import read_links, reading
from aoi_experiments.networkfile import read_network
from helpers import FIXTURES, ROOT, cli, cli_json

SAMPLES = FIXTURES / "links"
EXPECTED = json.loads((SAMPLES / "expected.json").read_text())
TRACE = ROOT.parent / "shared/data/grenoble.k7.gz"
K7_HEADER = "datetime,src,dst,channel,mean_rssi,pdr,tx_count\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    file = tmp_path_factory.mktemp("links") / "links"

    def read(content, **options):
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_links(file, **options)

    return read


def workbook(*sheets, percent=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for cell in sheet["C"] if percent else ():
            cell.number_format = "0.0%"
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize("name", [name for name, reading in EXPECTED.items() if isinstance(reading, dict)])
def test_the_samples(name):
    chances = read_links(SAMPLES / name).chance
    assert {link: chances[tuple(link.split(">"))] for link in EXPECTED[name]} == pytest.approx(EXPECTED[name])
    assert all(sender != receiver for sender, receiver in chances)


def lines(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows) + "\n"


def matrix(links, cell, diagonal):
    nodes = sorted({node for link in links for node in link})
    return [["", *nodes], *([a, *(diagonal if a == b else cell(links.get((a, b), 0)) for b in nodes)] for a in nodes)]


def listed(links, *header, cells=lambda hits: [hits / 20]):
    return [*([header] if header else []), *([*link, *cells(hits)] for link, hits in links.items())]


SHAPES = {
    "other names": lambda links: lines(listed(links, "Sender", "Receiver", "Delivery ratio"), ";"),
    "tx and rx": lambda links: lines(listed(links, "tx", "rx", "PRR (%)", cells=lambda hits: [5 * hits]), "\t"),
    "counts": lambda links: lines(
        listed(links, "from", "to", "Packets sent", "Packets received", cells=lambda n: [20, n])
    ),
    "tx and rx as counts": lambda links: lines(listed(links, "src", "dst", "tx", "rx", cells=lambda n: [20, n])),
    "packets": lambda links: lines(
        [("source", "destination", "success", "seq")]
        + [(*link, int(seq < hits), seq) for link, hits in links.items() for seq in range(20)]
    ),
    "no header": lambda links: lines(listed(links), " "),
    "no header, wide": lambda links: lines(listed(links, cells=lambda hits: [-71.5, hits / 20, 0])),
    "comments": lambda links: "# a survey\n# src dst pdr\n" + lines(listed(links), "\t") + "# the end",
    "matrix": lambda links: lines(matrix(links, lambda hits: hits / 20, "")),
    "matrix in percent": lambda links: "A survey\n" + lines(matrix(links, lambda hits: 5 * hits, "-"), " "),
    "workbook": lambda links: workbook([["A survey"], [], *listed(links, "From", "To", "PDR")], percent=True),
    "matrix in a workbook": lambda links: workbook([["notes"]], matrix(links, lambda hits: hits / 20, None)),
    "k7": lambda links: (
        '{"transaction_count": 20}\n'
        + K7_HEADER
        + lines((turn, *link, 11, -70, 1.0, 100) for link, hits in links.items() for turn in range(hits))
    ),
}
NODES = st.sampled_from(["1", "01", "2", "30", "gate", "Küche", "n-4"])
LINKS = st.dictionaries(st.tuples(NODES, NODES).filter(lambda link: link[0] != link[1]), st.integers(1, 19), min_size=1)


@pytest.mark.parametrize("shape", SHAPES)
@given(links=LINKS)
def test_a_table_in_any_shape_is_read_back(read, shape, links):
    found = {link: chance for link, chance in read(SHAPES[shape](links)).chance.items() if chance}
    assert found == pytest.approx({link: hits / 20 for link, hits in links.items()})


def test_damaged_files_end_in_a_reading_or_a_value_error(read):
    rng, links, outcomes = random.Random(0), {("1", "2"): 5, ("2", "gate"): 17, ("1", "gate"): 1}, set()
    sound = [path.read_bytes() for path in sorted(SAMPLES.iterdir())] + [SHAPES["workbook"](links)]
    pieces = [*(bytes([byte]) for byte in b',;"\n\t #%-[]{}.0\x00\xff'), b"1e999", b"nan", b"src", b""]
    for _ in range(1500):
        data = bytearray(rng.choice(sound))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(data) + 1)
            data[place : place + rng.choice([0, 1, 1, 9])] = rng.choice(pieces)
        try:
            outcomes.add(all(0 <= chance <= 1 for chance in read(bytes(data)).chance.values()))
        except ValueError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_trace_is_known_without_its_json_line_and_says_how_it_was_read(read):
    rows = "t,1,2,11,-70,1.0,100\nu,1,2,11,-70,1.0,100\nt,1,3,11,-90,0.6,100\n"
    links = read(K7_HEADER + rows)
    assert links.chance["1", "3"] == pytest.approx(0.3)
    assert "without its JSON line" in links.read_as
    assert "12" in read('{"channels": [11, 12]}\n' + K7_HEADER + rows).notes[0]
    assert read(K7_HEADER + rows, columns=["src", "dst", "pdr"]).chance["1", "3"] == pytest.approx(0.6)


@pytest.mark.parametrize("channels", ["11-14", "[11-14]", '"[11, 12, 13, 14]"', "[11;12;13;14]"])
def test_a_row_may_stand_for_several_channels(read, channels):
    head = '{"transaction_count": 2, "channel_count": 4}\ndatetime,src,dst,channels,mean_rssi,pdr,transaction_id\n'
    links = read(f"{head}t,1,2,{channels},-60,0.8,0\nt,1,3,12,-80,0.8,0\n")
    assert links.chance == pytest.approx({("1", "2"): 0.4, ("1", "3"): 0.1})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((SAMPLES / "mixed-separators.csv").read_text(), "row 3 has another separator"),
        ("1;2;0.5\n2,3,0.5\n3,4,0.5\n4,5,0.5", "row 1 has another separator"),
        ("src,dst,rssi\na,b,-70", "only signal strengths.*no delivery ratio"),
        ("1 2 -70.5\n2 1 -80", "only signal strengths.*no delivery ratio"),
        (",a,b\na,,-70\nb,-72,", "only signal strengths.*no delivery ratio"),
        ("time,src,dst,seq\n0.1,a,b,1", "only packets that arrived.*no delivery ratio"),
        ("src,dst,received\na,b,17", "only the packets that arrived"),
        ("1 2 0.5 0.25\n2 1 0.5 0.75", "column 3 or 4.*--columns"),
        ("100 1 2 0.5\n101 2 1 0.5", r"columns \[1, 2, 3\].*--columns"),
        ("from,to,prr,delivery ratio\na,b,0.5,0.6", "'prr' and 'delivery ratio'.*--columns"),
        ("# a b loss\n1 2 0.1", "--columns"),
        (",a,b,c\na,,0.5,0.2\nb,0.5,,0.1\nC,0.5,0.5,", "row 4: 'C' must be in the header"),
        ("a,b,quality\n1,2,0.5", "--columns"),
        ("src,dst,sent,received\na,b,10,40", "row 2: 40 packets were received"),
        ("src,dst,pdr %\na,b,0.97\nb,c,1.01", "header says percent"),
        (workbook(*[[["src", "dst", "pdr"], ["a", "b", 1]]] * 2), "--sheet"),
    ],
    ids=range(16),
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_flags_settle_what_is_ambiguous(read):
    assert read("1 2 0.5 0.25", columns=["2", "1", "4"]).chance == {("2", "1"): 0.25}
    assert read("A,B,quality\nx,y,0.5", columns=["a", "b", "Quality"]).chance == {("x", "y"): 0.5}
    assert read("A,B,n,k\nx,y,8,2", columns=["1", "2", "3", "4"]).chance == {("x", "y"): 0.25}
    book = workbook(*([["src", "dst", "pdr"], ["a", "b", pdr]] for pdr in (1, 0.5)))
    assert read(book, sheet="Sheet1").chance == {("a", "b"): 0.5}


def test_notes(read):
    assert "clipped" in read_links(SAMPLES / "slightly-above-one.csv").notes[0]
    assert "below 0.02" in read_links(SAMPLES / "weak-links.csv").notes[0]
    assert "Rows send" in read_links(SAMPLES / "matrix.csv").notes[0]
    assert read("to\\from,a,b\na,,0.5\nb,,").chance == {("b", "a"): 0.5}
    assert read("src,dst,pdr\n01,1.0,0.5\n1,2.0,1").nodes == ["01", "1", "2.0"]


def test_a_workbook_is_limited_after_unzipping(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 2**20)
    content = io.BytesIO(workbook([["src", "dst", "pdr"], ["a", "b", 1]]))
    assert read(gzip.compress(content.getvalue())).chance == {("a", "b"): 1}
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", b" " * 2**21)
    with pytest.raises(ValueError, match="limit of 1 MiB"):
        read(content.getvalue())


def test_weak_links_are_ranked_and_the_slow_part_is_left_out():
    report = cli_json("links", SAMPLES / "weak-links.csv", "--source", "gate", "--destination", "house")
    assert (report["best"]["relay"], report["best"]["optimum"]) == ("barn", None)
    assert "left out" in report["notes"][0]


def test_a_survey_becomes_a_network_file(tmp_path):
    survey, site = tmp_path / "survey.csv", tmp_path / "site.csv"
    survey.write_text("src,dst,pdr\n=a,hub,0.1\n=a,b,0.9\nb,hub,0.8\nb,=a,0.9\nfar,=a,0.005\nisland,far,1\n")
    command = ("links", survey, "--destination", "hub", "--all-sources", "--save", site)
    printed = cli(*command).out
    assert all(part in printed for part in ("two hops (1): island", "alone (1): far", "own buffer"))
    network = read_network(site)
    assert network.names == ("=a", "b")
    assert [source.links for source in network.sources] == [(0.1, 0.9, 0.8), (0.8, 0, 0)]
    assert "\n'=a," in site.read_text()
    assert "already exists" in cli(*command).err


def test_a_node_without_a_direct_link_is_kept_with_the_best_of_its_relays(tmp_path):
    survey = tmp_path / "survey.csv"
    survey.write_text("src,dst,pdr\na,b,0.4\na,c,0.9\na,d,0.6\nb,hub,0.8\nc,hub,0.8\nd,hub,0.8\n")
    report = cli_json("links", survey, "--destination", "hub", "--all-sources")
    assert {row["name"]: row["relay"] for row in report["sources"]} == {"a": "c", "b": None, "c": None, "d": None}


@pytest.mark.skipif(not TRACE.exists(), reason="the Grenoble trace is not part of the project")
def test_the_grenoble_site():
    report = cli_json("links", TRACE, "--destination", 46, "--all-sources")
    assert [len(report[key]) for key in ("no_route", "too_old", "sources")] == [19, 2, 28]


@pytest.mark.parametrize(
    "content",
    [
        "# receiver sender delivery ratio\n2 1 1\n3 2 0.5\n3 1 0.25\n",
        "# src dst pdr (%)\n1 2 100\n2 3 50\n1 3 25\n",
        "% dst src pdr\n2 1 1\n3 2 0.5\n3 1 0.25\n",
        "1,2,1\n2,3,0.5\n1,3,0.25\n",  # which also looks like a matrix
        "".join(f"{a:.7e} {b:.7e} {c:.7e}\n" for a, b, c in [(1, 2, 1), (2, 3, 0.5), (1, 3, 0.25)]),
        '"src" "dst" "pdr"\n"1" 1 2 1\n"2" 2 3 0.5\n"3" 1 3 0.25\n',
        "src dst success\n1 2 TRUE\n2 3 TRUE\n2 3 FALSE\n1 3 TRUE\n" + "1 3 FALSE\n" * 3,
        "RX node / TX node,1,2,3\n1,,,\n2,1,,\n3,0.25,0.5,\n",
        "dst 1 2 3\nsrc\n1 NaN 1 0.25\n2 NaN NaN 0.5\n3 NaN NaN NaN\n",
        "src,1.0,2.0,3.0,All\n1,,1,0.25,0.6\n2,,,0.5,0.5\n3,0,,,0\nAll,0,1,0.4,0.4\n",
        "{}\n" + K7_HEADER + "t,1,2,ch11,0,1,9\nt,2,3,ch11,0,0.5,9\n" * 2 + "t,1,3,ch11,0,0.5,9\n",
        "datetime,src,dst,channel,mean_rssi,pdr\nt,1,2,11,0,1\nt,1,2,12,0,1\nt,2,3,11,0,0.5\nt,1,3,11,0,0.25\n",
        "source,destination\n1,3\nsrc#,src,dst,pdr,tx,rx\n7,1,2,1,5,80\n7,2,3,0.5,5,80\n7,1,3,0.25,n/a,\n",
        "src,dst,note,pdr\n1,2,run 1 #x,1\n2,3,,0.5\n1,3,,0.25\nPage 1 of 1\n",
        "src,dst,pdr\n1,2,1\n2,3,0.5\n1,3,0.25\nTotal links 3\nMean PDR: 0.43\nFirmware version 1.2\n",
    ],
)
def test_what_other_programs_write(read, content):
    chances = {link: chance for link, chance in read(content).chance.items() if chance}
    assert chances == {("1", "2"): 1, ("2", "3"): 0.5, ("1", "3"): 0.25}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("src,dst,sent,received\na,b,1000,900\nb c 1000 950\n", "row 3 has another separator"),
        ("src,dst,pdr\nnode a,node b,0.8\nnode b node c 0.9\n", "row 3 has another separator"),
        ("src,dst,pdr\na,b,0.8\nc d 0.9\n", "row 3 has another separator"),
        ("src,dst,success\na,b,true\na;b;false\n", "row 3 has another separator"),
        ("time,src,dst,success\n2021-03-04 09:00,a,b,1\n2021-03-04 09:01 a b 0\n", "row 3 has another separator"),
        ("1 2 0.8\n2,3,0.9\n1,3,0.2\n3,1,0.2\n", "row 1 has another separator"),
        ("# src dst packet loss\n1 2 0.2\n2 3 0.1\n", "packet loss"),
        ("# receiver id sender id pdr\n2 1 0.8\n3 2 0.9\n", "--columns"),
        ("RSSI (-dBm),a,b,c\na,,60,91\nb,62,,55\nc,90,57,\n", "labelled 'rssi'"),
        ("Packet loss\n,a,b,c\na,,0.1,0.2\nb,0.1,,0.3\nc,0.2,0.1,\n", "labelled 'loss'"),
        ("dst,a,b,c\na,,0.7,0.1\nb,0.8,,0.85\nc,0.2,0.9,\n", "the rows or the columns"),
        (",a,b,c\na,0.8,0.2\nb,0.7,0.9\nc,0.1,0.85\n", "row 2 .* diagonal"),
        (K7_HEADER + "t,1,2,11-26,-60,0.9,50\nt,1,3,11-26,-60,0.9,10\n", "neighbour reports or rounds"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_doubtful_readings_get_a_note(read):
    assert "No packet was lost" in read("src,dst,received\na,b,1\nb,c,1\n").notes[0]
    assert "k7 trace" in read(K7_HEADER + "t,1,2,11,-60,0.9,50\n", columns=["src", "dst", "pdr"]).notes[0]
