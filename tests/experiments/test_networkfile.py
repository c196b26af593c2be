import sys
from importlib import import_module

import pytest

from aoi_experiments.networkfile import read_network, write_network
from aoi_gym import Network, RelaySystem, catalog
from helpers import FIXTURES, ROOT

SITE = "name,p,p_sd,p_sr,p_rd,weight\n=1+1,1,0.2,0.8,0.8,1\n$x^$,1,0.6,0,0,3\n"
FORMAT_2 = (FIXTURES / "network-format-2.csv").read_text()
STORED = {
    1: Network([RelaySystem(1, p_sd, 0, 0) for p_sd in (0.855, 0.68, 0.525)], [1, 2, 3], ["a", "b", "c"]),
    2: Network(
        [
            catalog.bursty(RelaySystem(1, 0.4, 0.8, 0.6), correlation=0.7, observed=True),
            catalog.harvesting(RelaySystem(), harvest=0.25, capacity=4),
            RelaySystem(0.5, 0.85, 0, 0),
        ],
        weights=[2, 1, 1.5],
        names=["gate", "buoy", "mast"],
        channels=2,
    ),
}
RULE = """
from typing import NamedTuple
from aoi_gym import CustomSystem

class Link(NamedTuple):
    age: int = 1

def slot(state, action, coin):
    age = 1 if action == 0 and coin(0.5) else state.age + 1
    return Link(age), age

system = CustomSystem(slot, Link(), ["send", "wait"], ages=["age"])
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "site.csv").write_bytes(text.encode(encoding))
        return read_network(tmp_path / "site.csv", **options)

    return read


@pytest.fixture
def own_system(tmp_path, monkeypatch):
    (tmp_path / "own_rule.py").write_text(RULE)
    monkeypatch.syspath_prepend(tmp_path)
    yield import_module("own_rule").system
    del sys.modules["own_rule"]


@pytest.mark.parametrize("version", STORED)
def test_each_format_is_read(version):
    assert read_network(FIXTURES / f"network-format-{version}.csv") == STORED[version]


@pytest.mark.parametrize("version", STORED)
def test_a_network_is_written_in_the_oldest_format_that_holds_it(version, tmp_path):
    write_network(tmp_path / "site.csv", STORED[version])
    assert (tmp_path / "site.csv").read_text() == (FIXTURES / f"network-format-{version}.csv").read_text()


def test_the_example_opens():
    assert len(read_network(ROOT / "experiments/examples/site.csv")) == 6


@pytest.mark.parametrize(
    "network",
    [
        Network([RelaySystem(1 / 3), RelaySystem(transmit_cost=2)] * 2, [1, 2.5, 3, 4], ["=a", "#b", 'c, "d"', "007"]),
        Network([RelaySystem()] * 3, channels=2),
        Network([entry(RelaySystem(transmit_cost=1)) for entry in catalog.ENTRIES.values()]),
        Network([catalog.power_cost(RelaySystem(), 1.125), catalog.bursty(RelaySystem(), 0)]),
    ],
    ids=["odd names", "channels", "the catalogue", "odd parameters"],
)
def test_a_network_is_read_back_as_it_was(network, tmp_path):
    write_network(tmp_path / "site.csv", network)
    assert read_network(tmp_path / "site.csv") == network


def test_a_rule_of_ones_own_is_stored_by_its_address(own_system, tmp_path):
    network = Network([own_system.found_at("own_rule:system"), RelaySystem(transmit_cost=1)])
    write_network(tmp_path / "site.csv", network)
    assert read_network(tmp_path / "site.csv") == network


def test_a_rule_that_would_not_be_found_again_is_not_written(own_system, tmp_path):
    with pytest.raises(ValueError, match="could not be read back.*found_at"):
        write_network(tmp_path / "site.csv", Network([own_system]))
    assert not (tmp_path / "site.csv").exists()


def test_rules_of_ones_own_need_no_chances(own_system, read):
    assert read("system,format_version\nown_rule:system,2\nown_rule:system,\n") == Network([own_system] * 2)


@pytest.mark.parametrize("text", [SITE, FORMAT_2], ids=["format 1", "format 2"])
def test_a_german_spreadsheet_is_read(read, text):
    assert read(text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16") == read(text)


def test_empty_cells_of_format_2_have_their_defaults(read):
    network = read("p,p_sd,p_sr,p_rd,system,slots,channels,format_version\n1,1,0,0,Deadline,,2,2\n1,1,0,0\n")
    relay = RelaySystem(1, 1, 0, 0)
    assert network == Network([catalog.deadline(relay), relay], channels=2)


def test_format_1_leaves_the_new_columns_out_as_it_always_did_and_says_how_to_use_them(read):
    notes = []
    network = read("p,p_sd,p_sr,p_rd,channels,system\n1,1,0,0,26,absent:module\n", notify=notes.append)
    assert network == Network([RelaySystem(1, 1, 0, 0)])
    assert "format_version that holds 2" in notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((",3\n", ",0\n"), r"row 3, source '\$x\^\$': weight must be"),
        (("0.6", "0"), "row 3, .*no route"),
        (("0.6", "high"), "row 3, .*p_sd is 'high'"),
        (("0.6", "60"), "write 60%"),
        (("$x^$", "=1+1"), "row 2 has that name"),
        (("weight", "wieght"), "call it 'weight'"),
        ((",p_rd", ",x"), "lacks p_rd"),
    ],
)
def test_a_bad_cell_or_title_is_named(read, change, message):
    with pytest.raises(ValueError, match=message):
        read(SITE.replace(*change))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((",2,2\nbuoy", ",3,2\nbuoy"), "channels is 3 in row 2 and 2 in row 3"),
        ((",2,2\nbuoy", ",1.5,2\nbuoy"), "row 2: channels must be a whole number"),
        ((",2,2\nbuoy", ",2,3\nbuoy"), "format 3.*upgrade"),
        (("bursty", "bursti"), "row 2, source 'gate': .*did you mean 'bursty'"),
        (("bursty", "mine:system"), "has its own rule, so leave its p, p_sd"),
        (("bursty", "relay"), "row 2, .*correlation"),
        (("True", "often"), "observed is 'often'; write true or false"),
        (("0.7,", "1,"), "row 2, .*correlation must be"),
        (("correlation", "corelation"), "call it 'correlation'"),
        (("channels", "channel"), "call it 'channels'"),
    ],
)
def test_a_bad_cell_or_title_of_format_2_is_named(read, change, message):
    with pytest.raises(ValueError, match=message):
        read(FORMAT_2.replace(*change))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p,p_sd,p_sr,p_rd\n#DIV/0!,0.2,0.8,0.3\n1,0.6,0,0\n", "row 2: correct '#DIV/0!'"),
        ("p,p_sd,p_sr,p_rd,weight\n1,0.2,0,0,25\n1,0.6,0,0,75%\n", "some weights have a %"),
        ("p;p_sd;p_sr;p_rd;weight\n1;1;0;0;1.000\n1;0,6;0;0;250\n", "row 2.*thousands mark"),
    ],
)
def test_a_spreadsheets_slips_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_nuls_and_colour_codes_are_stripped(read):
    assert read(SITE.replace("$x^$", "\x1b[32m$x\0^$\x1b[0m").replace("weight", "weight\0")) == read(SITE)


@pytest.mark.parametrize(
    "change",
    [(",p_rd", ",x" * 50_000), ("weight", "weight" * 20_000), ("gate", "#" + "g" * 10**5), ("bursty", "b" * 10**5)],
    ids=["many titles", "a title", "a name", "a system"],
)
def test_a_long_line_gets_a_short_refusal(read, change):
    with pytest.raises(ValueError, match="row [12]") as caught:
        read(FORMAT_2.replace(*change, 1))
    assert len(str(caught.value)) < 700
