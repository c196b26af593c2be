import sys

import gymnasium as gym
import pytest
from stable_baselines3 import DQN

from aoi_agents.callbacks import AoICallback
from aoi_experiments.networkfile import read_network, write_network
from aoi_experiments.targets import find_policy
from aoi_gym import Network, RelaySystem
from helpers import ROOT, cli

SITE = "name,p,p_sd,p_sr,p_rd,weight\n=1+1,1,0.2,0.8,0.8,1\n$x^$,1,0.6,0,0,3\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "site.csv").write_text(SITE)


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
def test_a_bad_network_file_is_named(tmp_path, change, message):
    (tmp_path / "site.csv").write_text(SITE.replace(*change))
    with pytest.raises(ValueError, match=message):
        read_network("site.csv")


def test_a_network_file_is_read_back_however_it_is_saved(tmp_path):
    network = Network(
        [RelaySystem(1 / 3), RelaySystem(transmit_cost=2)] * 2, [1, 2.5, 3, 4], ["=a", "#b", 'c, "d"', "007"]
    )
    write_network("ours.csv", network)
    assert read_network("ours.csv") == network
    (tmp_path / "theirs.csv").write_text(SITE.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16")
    assert read_network("theirs.csv") == read_network("site.csv")
    assert len(read_network(ROOT / "experiments/examples/site.csv")) == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("p,p_sd,p_sr,p_rd\n#DIV/0!,0.2,0.8,0.3\n1,0.6,0,0\n", "row 2: correct '#DIV/0!'"),
        ("p,p_sd,p_sr,p_rd,weight\n1,0.2,0,0,25\n1,0.6,0,0,75%\n", "some weights have a %"),
        ("p;p_sd;p_sr;p_rd;weight\n1;1;0;0;1.000\n1;0,6;0;0;250\n", "row 2.*thousands mark"),
    ],
)
def test_a_spreadsheets_slips_are_refused(content, message, tmp_path):
    (tmp_path / "slip.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        read_network("slip.csv")


def test_a_model_forgets_its_system_when_it_trains_on_without_the_callback(tmp_path):
    model = DQN("MlpPolicy", gym.make("AoIRelay-v0", p=0.2), buffer_size=50).learn(8, AoICallback(tmp_path))
    model.save("first")
    DQN.load("first", gym.make("AoIRelay-v0", p=0.5)).learn(8).save("second")
    assert [find_policy(name)[1] for name in ("first.zip", "second.zip")] == [RelaySystem(p=0.2), None]


@pytest.mark.usefixtures("cells_in_this_process")
def test_a_sweep_says_when_its_runs_are_too_short(tmp_path):
    (tmp_path / "short.toml").write_text('agents = ["oldest"]\nslots = 100\n[[networks]]\nsources = 3\n')
    assert "1 of its cells are too short" in cli("sweep", "short.toml", "--out", "out", "--jobs", 1).out
