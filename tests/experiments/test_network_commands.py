import csv
import json
import sys

import gymnasium as gym
import pytest
from stable_baselines3 import DQN, PPO

from aoi_agents.callbacks import AoICallback
from aoi_experiments.networkfile import read_network, write_network
from aoi_experiments.targets import find_policy
from aoi_gym import Network, RelaySystem
from helpers import FIXTURES, ROOT, cli, cli_json

SITE = "name,p,p_sd,p_sr,p_rd,weight\n=1+1,1,0.2,0.8,0.8,1\n$x^$,1,0.6,0,0,3\n"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "site.csv").write_text(SITE)


def test_benchmark_on_a_network_file_keeps_format_2(tmp_path):
    arguments = "benchmark", "--network", "site.csv", "--agents", "oldest,index", "--slots", 100_000
    results, stored = (
        cli_json(*arguments, "--out", "out"),
        json.loads((FIXTURES / "benchmark-format-2.json").read_text()),
    )
    assert set(stored) <= set(results)
    for name, score in stored["agents"].items():
        assert all(
            results["agents"][name][key] == pytest.approx(value, rel=1e-4) for key, value in score.items() if value
        )
    index, lower = results["agents"]["index"], results["lower_bound"]["lower"]
    assert (lower, index["gap_percent"]) == pytest.approx((2.799, 100 * (index["simulated"] / lower - 1)), rel=5e-4)
    assert [row["source"] for row in csv.DictReader((tmp_path / "out/sources.csv").open())] == ["'=1+1", "$x^$"] * 2
    assert (tmp_path / "out/results.png").exists()
    assert cli_json("benchmark", "--resume", "--out", "out") == results


def test_analyze_says_that_the_gap_is_an_upper_limit():
    printed = cli("analyze", "--sources", 4).out
    assert all(part in printed for part in ("9.684", "price bound", "upper limit", "Max-Weight"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sources", "0"], "sources must be"),
        (["--sources", "5000", "--agents", "oldest"], "at most 2,000 sources"),
        (["--sources", "300"], "give --agents oldest"),
        (["--sources", "3", "--agents", "sp"], "choose from oldest"),
        (["--network", "site.csv", "--p", "0.5"], "goes without"),
        (["--network", "absent.csv"], "cannot read"),
    ],
)
def test_refusals(arguments, message, tmp_path):
    result = cli("benchmark", *arguments)
    assert (result.status, message in result.err, (tmp_path / "runs").exists()) == (2, True, False)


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


def test_a_saved_model_is_scored_on_its_own_system_and_measured_if_it_stops():
    model = PPO("MlpPolicy", gym.make("aoi_gym:AoIRelay-v0", p=1, p_sd=0.7), n_steps=64, n_epochs=1, seed=0)
    model.policy.action_net.bias.data[0] = 100
    model.learn(64, AoICallback("logs"))
    model.save("direct")
    report = cli_json("evaluate", "direct.zip")
    assert (report["system"]["p"], report["agents"]["policy"]["exact"]) == (1, pytest.approx(1 / 0.7))
    idle = DQN("MlpPolicy", gym.make("aoi_gym:AoIRelay-v0"), buffer_size=1)
    idle.q_net.q_net[-1].bias.data[2] = 1e30
    idle.save("idle")
    result = cli("evaluate", "idle.zip")
    assert "scored on the default" in result.err
    assert "measured gap inf" in result.out
    assert "can run code" in cli("evaluate", "--help").out


def test_an_imported_policy_brings_its_system_and_a_rare_stop_gets_a_measured_gap(tmp_path):
    (tmp_path / "theirs.py").write_text(
        "import gymnasium, numpy, stable_baselines3\nfrom aoi_agents import SPAoR\n"
        "model = stable_baselines3.PPO('MlpPolicy', gymnasium.make('aoi_gym:AoIRelay-v0', p=1, p_sd=0.7))\n"
        "model.policy.action_net.bias.data[0] = 100\n"
        "def gives_up(ages): return numpy.where(ages[:, 2] > 500, 2, SPAoR()(ages))\n"
        "gives_up.memoryless = True"
    )
    assert cli_json("evaluate", "theirs:model", "--p-rd", 0.9)["system"] == vars(RelaySystem(1, 0.7, 0.8, 0.9))
    score = cli_json("evaluate", "theirs:gives_up")["agents"]["policy"]
    assert (score["exact"], score["measured_gap_percent"]) == (
        None,
        pytest.approx(6.717, abs=2 * score["measured_ci95"]),
    )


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
