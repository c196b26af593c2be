import pytest

from aoi_experiments.links import read_links, survey_site
from aoi_experiments.links.tally import Links
from link_files import GRENOBLE, needs_grenoble, read


def test_a_node_without_a_direct_link_is_kept_with_the_best_of_its_relays():
    links = read("src,dst,pdr\na,b,0.4\na,c,0.9\na,d,0.6\nb,hub,0.8\nc,hub,0.8\nd,hub,0.8\n")
    network, report = survey_site(links, "hub")
    assert {row["name"]: row["relay"] for row in report["sources"]} == {"a": "c", "b": None, "c": None, "d": None}
    assert network.sources[0].links == (0, 0.9, 0.8)


def test_those_left_out_are_named_with_the_reason():
    links = Links({("a", "hub"): 0.5, ("far", "a"): 0.005, ("island", "far"): 1})
    network, report = survey_site(links, "hub")
    assert (network.names, report["too_old"], report["no_route"]) == (("a",), ["far"], ["island"])


def test_a_destination_that_nobody_reaches_is_refused():
    with pytest.raises(ValueError, match="no node reaches 'hub'"):
        survey_site(Links({("hub", "a"): 1}), "hub")


@needs_grenoble
def test_the_grenoble_site():
    report = survey_site(read_links(GRENOBLE), "46").report
    assert [len(report[key]) for key in ("no_route", "too_old", "sources")] == [19, 2, 28]
