import pytest

from aoi_experiments.links import examine_best, rank_relays, read_links
from aoi_experiments.links.tally import Links
from link_files import EXAMPLE, GRENOBLE, SAMPLES, needs_grenoble


def test_the_example_is_ranked():
    relays = rank_relays(read_links(EXAMPLE), "sensor", "gateway", examine=False)["relays"]
    assert [entry["relay"] for entry in relays] == ["roof", "shed", "door", "pump"]
    door = {"p_sd": 0.2, "p_sr": 0.8, "p_rd": 0.3, "protocol": "sp", "average_aoi": 4.94581749, "relay": "door"}
    assert relays[2] == pytest.approx(door | {"gain_percent": 100 * (1 - 4.94581749 / 5.25)})


def test_the_best_relay_is_examined():
    ranking = rank_relays(read_links(EXAMPLE), "sensor", "gateway")
    best = ranking["best"]
    assert best["optimum"] <= best["ratio_average_aoi"] <= ranking["relays"][0]["average_aoi"]
    assert best["command"] == "aoi-gym benchmark --p 0.8 --p-sd 0.2 --p-sr 0.75 --p-rd 0.9"


def test_with_weak_links_the_slow_part_is_left_out():
    ranking = rank_relays(read_links(SAMPLES / "weak-links.csv"), "gate", "house", examine=False)
    examine_best(ranking)
    assert (ranking["best"]["relay"], ranking["best"]["optimum"]) == ("barn", None)
    assert "To wait for it: aoi-gym analyze --p 0.8 " in ranking["notes"][0]


@pytest.mark.parametrize(("ends", "reason"), [("AB", "the direct link alone"), ("BA", "no route reaches")])
def test_it_says_why_no_relay_helps(ends, reason):
    ranking = rank_relays(Links({("A", "B"): 0.9, ("A", "R"): 0.5, ("R", "B"): 0.2}), *ends)
    assert ranking["best"] is None
    assert ranking["notes"][0].startswith(f"No relay helps: {reason}")


@needs_grenoble
def test_the_grenoble_trace():
    ranking = rank_relays(read_links(GRENOBLE), "1", "6", examine=False)
    assert ranking["direct"] == pytest.approx({"p_sd": 0.195, "average_aoi": 5.3782}, abs=5e-5)
    best = ranking["relays"][0]
    assert (best["relay"], best["protocol"]) == ("22", "rp")
    assert (best["p_sr"], best["p_rd"], best["average_aoi"]) == pytest.approx((0.883454, 0.999737, 2.498396), abs=1e-6)


@pytest.mark.parametrize(
    ("destination", "message"),
    [
        ("Gatway", "unknown destination 'Gatway'; near matches: 'gateway'"),
        ("\x1b[1m9\0", "unknown destination '9'; the first nodes in the file: 'sensor'"),
        ("\x1b[1msensor", "both 'sensor'"),
    ],
)
def test_a_bad_destination(destination, message):
    with pytest.raises(ValueError, match=message):
        rank_relays(read_links(EXAMPLE), "sensor", destination)
