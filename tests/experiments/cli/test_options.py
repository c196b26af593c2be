from pathlib import Path

import pytest

from aoi_experiments.cli.options import SystemOptions, fresh_folder, parse_pairs
from aoi_gym import Network, RelaySystem, catalog
from own_rules import LINK, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder")

RELAY = RelaySystem(p=0.5, p_sd=0.4)
UNLIKE = Network([RELAY, RelaySystem()])


@pytest.mark.parametrize(
    ("typed", "base", "expected"),
    [
        ({}, None, RelaySystem()),
        ({"p": "0.5", "p_sd": "0.4", "channels": "1"}, None, RELAY),
        ({"p": "1"}, RELAY, RelaySystem(1, 0.4)),
        ({"sources": "3", "channels": "2"}, RELAY, Network([RELAY] * 3, channels=2)),
        ({}, UNLIKE, UNLIKE),
        ({"channels": "2"}, UNLIKE, Network(UNLIKE.sources, channels=2)),
        ({"sources": "4"}, Network([RELAY] * 3, channels=2), Network([RELAY] * 4, channels=2)),
        ({"p": "1"}, Network([RELAY] * 3), Network([RelaySystem(1, 0.4)] * 3)),
        (
            {"name": "bursty", "parameters": ["correlation=0.5", "observed=True"], "p": "1"},
            None,
            catalog.bursty(RelaySystem(p=1), 0.5, observed=True),
        ),
        ({"name": "bursty", "sources": "10"}, None, Network([catalog.bursty(RelaySystem())] * 10)),
        ({"parameters": ["capacity=2"]}, catalog.harvesting(RELAY, 0.6), catalog.harvesting(RELAY, 0.6, 2)),
        ({"name": "deadline"}, catalog.harvesting(RELAY, 0.6), catalog.deadline(RELAY)),
        ({"name": "relay"}, catalog.deadline(RELAY), RELAY),
    ],
)
def test_what_is_left_open_comes_from_the_base(typed, base, expected):
    assert SystemOptions(**typed).system(base) == expected


@pytest.mark.parametrize(
    ("typed", "base", "message"),
    [
        ({"file": Path("site.csv"), "p": "0.5"}, None, "goes without"),
        ({"file": Path("site.csv"), "name": "bursty"}, None, "goes without"),
        ({"name": "mine:system", "p": "0.8"}, None, "in its own code"),
        ({"channels": "2"}, None, "goes with --sources"),
        ({"sources": "3", "channels": "0"}, None, "channels must be"),
        ({"parameters": ["power=2"]}, None, "plain relay has no parameter 'power'"),
        ({"p": "1"}, UNLIKE, "sources differ"),
    ],
)
def test_options_that_do_not_go_together(typed, base, message):
    with pytest.raises(ValueError, match=message):
        SystemOptions(**typed).system(base)


def test_a_network_file_takes_channels():
    Path("site.csv").write_text("p,p_sd,p_sr,p_rd\n0.5,0.4,0.8,0.3\n0.8,0.2,0.8,0.3\n")
    network = SystemOptions(file=Path("site.csv"), channels="2").system()
    assert (network.sources, network.channels) == (UNLIKE.sources, 2)


def test_a_users_module_may_hold_a_whole_network():
    write_module(LINK + "from aoi_gym import Network\nsite = Network([system] * 3, [1, 2, 3])")
    assert SystemOptions(name="mine:site").system().weights == (1, 2, 3)
    with pytest.raises(ValueError, match="whole network"):
        SystemOptions(name="mine:site", sources="2").system()


def test_pairs():
    assert parse_pairs("--with", ["a=1", " b = 0.5", "c=FALSE"]) == {"a": 1, "b": 0.5, "c": False}
    with pytest.raises(ValueError, match="may be repeated"):
        parse_pairs("--with", ["a=1,b=2"])


def test_a_fresh_folder_is_never_one_that_exists(monkeypatch):
    monkeypatch.setattr("time.strftime", lambda form: "now")
    fresh_folder("job").mkdir(parents=True)
    assert fresh_folder("job") == Path("runs/job-now-2")
