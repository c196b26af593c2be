import re

import pytest

from aoi_experiments.networkfile import read_network
from helpers import ROOT, cli, cli_json
from link_files import EXAMPLE, SAMPLES

ENDS = ("--source", "sensor", "--destination", "gateway")
SITE = ("--all-sources", "--destination", "hub")


@pytest.fixture
def survey(tmp_path):
    file = tmp_path / "survey.csv"
    file.write_text("src,dst,pdr\n=a,hub,0.1\n=a,b,0.9\nb,hub,0.8\nb,=a,0.9\nfar,=a,0.005\nisland,far,1\n")
    return file


def test_the_example_prints_what_the_manual_shows():
    shown = re.search(r"```text\n(.*?)```", (ROOT / "docs/links.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    assert cli("links", EXAMPLE, *ENDS).out.split() == shown.split()


def test_an_infinite_age_is_null_in_json():
    report = cli_json("links", EXAMPLE, "--source", "gateway", "--destination", "sensor")
    assert (report["best"], report["relays"][0]["average_aoi"]) == (None, None)


def test_names_are_printed_as_text(survey):
    survey.write_text("src,dst,pdr\nsensor,gateway,0.9\nsensor,[bold]:smile:,0.5\nsensor,007,0")
    printed = cli("links", survey, *ENDS).out
    assert "[bold]:smile:" in printed
    assert "007" in printed


@pytest.mark.parametrize("flags", [ENDS, (*ENDS, "--json"), ("--all-sources", "--destination", "gateway")])
def test_nuls_and_colour_codes_are_never_printed(flags):
    printed = cli("links", SAMPLES / "invisible-in-name.csv", *flags).out
    assert "roof" in printed
    assert not re.search(r"[\0\x1b\\]|\[\d+m", printed)


def test_a_survey_becomes_a_network_file(survey, tmp_path):
    printed = cli("links", survey, *SITE, "--save", tmp_path / "site.csv").out
    assert all(part in printed for part in ("two hops (1): island", "alone (1): far", "own buffer", "whittle"))
    network = read_network(tmp_path / "site.csv")
    assert network.names == ("=a", "b")
    assert [source.links for source in network.sources] == [(0.1, 0.9, 0.8), (0.8, 0, 0)]
    assert "\n'=a," in (tmp_path / "site.csv").read_text()


def test_of_many_nodes_left_out_only_the_first_are_named(survey):
    survey.write_text("src,dst,pdr\na,hub,0.5\n" + "".join(f"hub,n{node},1\n" for node in range(60)))
    assert "n49 and 10 more\n" in cli("links", survey, *SITE).out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--destination", "hub"), "either --source NODE or --all-sources"),
        ((*ENDS, "--save", "new.csv"), "needs --all-sources"),
        ((*SITE, "--save", "survey.csv"), "already exists"),
        ((*SITE, "--save", "survey.csv", "--overwrite"), "would replace the measurements"),
    ],
)
def test_bad_flags(survey, flags, message, monkeypatch):
    monkeypatch.chdir(survey.parent)
    result = cli("links", survey, *flags)
    assert result.status == 2
    assert message in result.err
