import csv
import json
import math
import sys
from collections import Counter

import pytest
from gymnasium.envs.classic_control.cartpole import CartPoleEnv, CartPoleVectorEnv
from stable_baselines3.common.vec_env import VecEnv

from aoi_agents import RPAoR, load
from aoi_agents.learning import fit
from aoi_experiments import benchmark, speed
from aoi_experiments.csvfile import write_csv
from aoi_experiments.speed import races
from aoi_gym import AoINetworkVectorEnv, AoIRelayEnv, AoIRelayVectorEnv, RelaySystem, evaluate
from helpers import FIXTURES, cli, cli_json


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, short_measurements):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_benchmark(tmp_path):
    results = cli_json("benchmark", "--steps", 1000, "--slots", "1e6", "--out", "out")
    agents, folder = results["agents"], tmp_path / "out"
    assert results == json.loads((folder / "results.json").read_text())
    assert (list(agents), results["complete"]) == (list(benchmark.AGENTS), True)
    assert [agents[name]["exact"] for name in ("sp", "rp", "optimal")] == pytest.approx(
        [4.9458, 6.1603, 4.6345], abs=5e-5
    )
    assert (agents["sp"]["closed_form"], agents["ppo"]["closed_form"]) == (pytest.approx(agents["sp"]["exact"]), None)
    for score in agents.values():
        assert score["simulated"] == pytest.approx(score["exact"], abs=2 * score["ci95"])
        assert score["gap_percent"] == pytest.approx(100 * (score["exact"] / 4.63451382 - 1), abs=1e-5)
    assert [row["agent"] for row in csv.DictReader((folder / "results.csv").open())] == list(agents)
    assert (folder / "results.png").read_bytes().startswith(b"\x89PNG")
    assert evaluate(RelaySystem(), load(folder / "dqn")).average_aoi == agents["dqn"]["exact"]
    assert len(list(folder.glob("*/tensorboard/events.*"))) == 2
    alone = fit("dqn", RelaySystem(), 0, {"steps": 1000}).network.state_dict()
    assert all((weights == alone[name]).all() for name, weights in load(folder / "dqn").network.state_dict().items())


def test_benchmark_keeps_format_1():
    stored = json.loads((FIXTURES / "benchmark-format-1.json").read_text())
    results = cli_json("benchmark", "--agents", "sp", "--slots", 1000)
    assert set(stored) <= set(results)
    assert {key: results["agents"]["sp"][key] for key in stored["agents"]["sp"]} == pytest.approx(
        stored["agents"]["sp"], abs=1e-8
    )


def test_an_infinite_average_is_null_in_json_and_named_in_the_table():
    arguments = "benchmark", "--p", 1, "--p1", 0, "--p2", 1, "--p3", 1, "--agents", "sp,rp", "--slots", 1000
    agents = cli_json(*arguments)["agents"]
    assert (agents["sp"]["exact"], agents["sp"]["gap_percent"], agents["rp"]["exact"]) == (
        None,
        None,
        pytest.approx(2.5),
    )
    assert "SP-AoR: can stop delivering for good, for example from ages (0, 1, 2)" in cli(*arguments).out


def test_ctrl_c_keeps_the_finished_agents_and_resume_does_the_rest(tmp_path, monkeypatch):
    def interrupt(system):
        raise KeyboardInterrupt

    arguments = "benchmark", "--p", 0.9, "--agents", "sp,rp,dqn", "--steps", 1000, "--slots", 1000, "--seed", 2**70
    with monkeypatch.context() as patch:
        patch.setattr(RPAoR, "__init__", interrupt)
        stopped = cli(*arguments, "--out", "my out")
    assert (stopped.status, "aoi-gym benchmark --resume --out 'my out'" in stopped.err) == (130, True)
    results = json.loads((tmp_path / "my out/results.json").read_text())
    assert (list(results["agents"]), results["complete"]) == (["sp"], False)
    assert "other settings: seed" in cli("benchmark", "--resume", "--out", "my out", "--seed", 1).err
    assert cli_json("benchmark", "--resume", "--out", "my out") == cli_json(*arguments)
    assert "no benchmark to resume" in cli("benchmark", "--resume", "--out", "typo").err


def test_an_unfinished_benchmark_of_format_1_resumes_once_its_agents_are_named(tmp_path):
    stored = json.loads((FIXTURES / "benchmark-format-1.json").read_text())
    (tmp_path / "results.json").write_text(json.dumps(stored | {"complete": False}))
    assert "add --agents" in cli("benchmark", "--resume", "--out", tmp_path).err
    results = cli_json("benchmark", "--resume", "--out", tmp_path, "--agents", "sp,rp")
    assert (list(results["agents"]), results["slots"], results["complete"]) == (["sp", "rp"], stored["slots"], True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        *((["--p", value], "p must be a number in (0, 1]") for value in ("0", "1.2", "NaN", "high")),
        *((["--p-sd", value], f"such as 0.8, got '{value}'") for value in ("80%", "0,8")),
        (["--transmit-cost", "-1"], "transmit_cost"),
        (["--agents", "sp,pppo"], "did you mean 'ppo'"),
        (["--agents", ""], "no agents"),
        (["--seed", "-1"], "seed"),
        (["--steps", "0"], "steps"),
        (["--p", "1e-6"], "limit"),
        (["--p-sd", "0", "--p-rd", "0"], "no route"),
        (["--out", "taken"], "not empty"),
        (["--out", "taken/file"], "taken by a file"),
        (["--out", "taken/file/below"], "cannot write"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, arguments, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/file").write_text("mine")
    result = cli("benchmark", *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "file"]


def test_analyze():
    report = cli_json("analyze", "--p", 0.6, "--p-rd", 0.8, "--budget", 0.4)
    assert (report["better_protocol"], report["best_p"]["sp"]["p"]) == ("rp", pytest.approx(0.616, abs=5e-4))
    assert report["optimum"]["average_aoi"] == pytest.approx(3.10997991)
    assert report["within_budget"]["average_aoi"] == pytest.approx(4.3182, abs=1e-3)
    assert 0 < report["agents"]["ratio"]["gap_percent"] < report["agents"]["rp"]["gap_percent"]
    assert "average cost 6.4331" in cli("analyze", "--transmit-cost", 2).out


def test_analyze_keeps_the_closed_forms_where_the_solver_has_nothing():
    report = cli_json("analyze", "--p", "1e-6")
    assert (report["optimum"], report["agents"]["direct"]["closed_form"]) == (None, pytest.approx(1_000_004))
    assert "limit" in report["note"]
    assert "No route" in cli("analyze", "--p-sd", 0, "--p-sr", 0).out


def test_evaluate_a_users_module(tmp_path):
    (tmp_path / "my_policies.py").write_text(
        "print('loading')\ndef direct(ages): return 0 * ages[:, 0]\ndef broken(ages): return ages[0, 7]"
    )
    agents = cli_json("evaluate", "my_policies:direct", "--p", 1)["agents"]
    assert (agents["policy"]["exact"], agents["optimal"]["exact"]) == pytest.approx((5, 4.49567005))
    for target, message in {
        "my_policies:broken": "the policy raised IndexError",
        "my_policies:absent": "no attribute 'absent'",
        "absent:direct": "No module named 'absent'",
        "absent": "neither a run folder",
        ".": "not a run folder",
    }.items():
        result = cli("evaluate", target)
        assert result.status == 2
        assert message in result.err


@pytest.mark.parametrize("command", ["benchmark", "analyze", "train", "evaluate", "sweep", "figures", "links", "speed"])
def test_help(command):
    assert "--json" in cli(command, "--help").out


def test_csv_cells_stay_text(tmp_path):
    write_csv(tmp_path / "x.csv", [{"name": "=1+1", "gap": -1.5, "aoi": math.inf, "unknown": math.nan}])
    assert (tmp_path / "x.csv").read_text().splitlines()[1] == "'=1+1,-1.5,inf,"


@pytest.mark.parametrize(
    "race", [races.scalar_step, races.vector_step, races.vec_env_step, races.network_step, races.recorded_step]
)
def test_both_sides_of_a_race_make_the_steps_that_it_counts(race, monkeypatch):
    steps = Counter()
    for kind in (AoIRelayEnv, AoIRelayVectorEnv, AoINetworkVectorEnv, VecEnv, CartPoleEnv, CartPoleVectorEnv):
        monkeypatch.setattr(kind, "step", lambda env, a, step=kind.step: steps.update([env]) or step(env, a))
    race = race(calls=3)
    for side in (race.ours, race.peer):
        steps.clear()
        side()
        assert set(steps.values()) == {3}


def test_a_race_reports_the_median_of_the_peers_time_over_ours(monkeypatch):
    clock, ours, peer = [0.0], iter([99, 1, 2, 4]), iter([6, 6, 40])
    monkeypatch.setattr(speed.time, "perf_counter", lambda: sum(clock))
    row = speed.run_race(
        races.Race("a", lambda: clock.append(next(ours)), "b", lambda: clock.append(next(peer)), 1, 2, 3)
    )
    assert (row["ratio"], row["ours_seconds"], row["peer_seconds"]) == (6, 1, 3)
