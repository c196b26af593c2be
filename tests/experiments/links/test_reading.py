import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_experiments.links import read_links
from link_files import CLEAN, K7_HEADER, SAMPLES, read, refusal, workbook, working_links

EXPECTED = json.loads((SAMPLES / "expected.json").read_text())


@pytest.mark.parametrize("name", [name for name, reading in EXPECTED.items() if isinstance(reading, dict)])
def test_the_samples(name):
    chances = read_links(SAMPLES / name).chance
    assert {link: chances[tuple(link.split(">"))] for link in EXPECTED[name]} == pytest.approx(EXPECTED[name])
    assert all(sender != receiver for sender, receiver in chances)


def test_a_nul_or_a_colour_code_makes_no_second_node():
    chances = read_links(SAMPLES / "invisible-in-name.csv").chance
    assert chances == pytest.approx({("sensor", "gateway"): 0.4, ("roof", "gateway"): 0.9, ("sensor", "roof"): 0.8})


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
"""How many of 20 packets got through on each link."""


@pytest.mark.parametrize("shape", SHAPES)
@given(links=LINKS)
def test_a_table_in_any_shape_is_read_back(shape, links):
    assert working_links(SHAPES[shape](links)) == pytest.approx({link: hits / 20 for link, hits in links.items()})


def test_a_damaged_file_ends_in_a_reading_or_a_refusal_and_neither_shows_a_code():
    rng = random.Random(0)
    sound = [path.read_bytes() for path in sorted(SAMPLES.rglob("*.*"))]
    sound.append(SHAPES["workbook"]({("1", "2"): 5, ("2", "gate"): 17, ("1", "gate"): 1}))
    pieces = [*(bytes([byte]) for byte in b',;"\n\t #%-[]{}.0\0\x1b\xff'), b"\x1b[31m", b"1e999", b"nan", b"src", b""]
    outcomes = set()
    for _ in range(1500):
        data = bytearray(rng.choice(sound))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(data) + 1)
            data[place : place + rng.choice([0, 1, 1, 9])] = rng.choice(pieces)
        try:
            links = read(bytes(data))
            outcomes.add(all(0 <= chance <= 1 for chance in links.chance.values()))
            said = [*links.nodes, *links.notes, links.read_as]
        except ValueError as error:
            outcomes.add("refused")
            said = [str(error)]
        assert "x00" not in ascii(said) and "x1b" not in ascii(said)
    assert outcomes == {True, "refused"}


MANY = 50_000  # in quadratic time, each of these files would take minutes
LONG_LINES = {
    "JSON": json.dumps([{"src": node, "dst": node + 1, "pdr": 0.5} for node in range(MANY // 10)]),
    "JSON that was cut off": json.dumps([[node, node + 1, 0.5] for node in range(MANY // 10)])[:-2],
    "numbers": "1," * MANY + "0.5",
    "above the data": "a," * MANY + "\n1,2,0.5\n2,3,0.5\n1,3,0.25\n1,4,2",
    "titles": "src,dst,pdr" + ",pdr" * MANY,
    "remarks under a wide header": "src,dst,pdr" + ",x" * MANY + "\nsee page 3" * 5000,
    "a number": "src,dst,pdr\na,b," + "0" * MANY + "85",
    "spaces": "src dst pdr\n#a b 1\na" + " " * MANY + "b 2",
    "a channel": "{}\n" + K7_HEADER + "t,1,2,1" + " " * MANY + "x,0,1,1",
}


@pytest.mark.parametrize("kind", LONG_LINES)
def test_a_long_line_gets_a_short_refusal(kind):
    assert 0 < len(refusal(LONG_LINES[kind])) < 300


def test_long_names_and_titles_get_short_notes():
    name = "x" * MANY
    links = read(f"{name}s,b,{name}r\n{name},{name.upper()},0.5", columns=["1", "2", "3"])
    assert links.nodes == [name, name.upper()]
    assert "look alike" in links.notes[0]
    assert len(links.notes[0] + links.read_as) < 500


@pytest.mark.parametrize("indent", [None, 2])
def test_json_is_refused_as_that(indent):
    assert "seems to be JSON" in refusal(json.dumps([{"src": 1, "dst": 2, "pdr": 0.5}] * 2, indent=indent))


def test_so_is_json_with_a_value_on_each_line():
    assert "seems to be JSON" in refusal('{"src": 1, "dst": 2, "pdr": 0.5}\n' * 2)


def test_names_that_differ_only_in_case_are_pointed_out():
    assert "'A' and 'a'" in read(CLEAN + "a,B,0.5").notes[0]


def test_there_is_a_note_if_every_link_is_weak():
    assert "below 0.02" in read_links(SAMPLES / "weak-links.csv").notes[0]


def test_there_is_a_note_if_every_link_is_perfect():
    assert "No packet was lost" in read("src,dst,received\na,b,1\nb,c,1\n").notes[0]


def test_too_many_nodes_are_refused():
    rows = "".join(f"a{node},b{node},1\n" for node in range(5001))
    assert refusal("src,dst,pdr\n" + rows) == "it has 10,002 nodes, and the limit is 10,000"
