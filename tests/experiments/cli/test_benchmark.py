import json
import os
import shlex
import signal
import subprocess

import pytest

from aoi_agents import RandomAgent, RPAoR
from aoi_experiments.report import Report
from helpers import COMMAND, cli, cli_json, wait_until
from own_rules import LINK, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


def interrupt(*_):
    raise KeyboardInterrupt


def advised_words(result):
    """The arguments of the command that was printed after Ctrl-C."""
    assert result.status == 130
    program, *words = shlex.split(result.err.partition("To continue: ")[2])
    assert program.endswith("aoi-gym")
    return words


def test_an_infinite_average_is_null_in_json_and_named_in_the_table():
    arguments = "benchmark", "--p", 1, "--p1", 0, "--p2", 1, "--p3", 1, "--agents", "sp,rp", "--slots", 1000
    agents = cli_json(*arguments)["agents"]
    assert (agents["sp"]["exact"], agents["sp"]["gap_percent"], agents["rp"]["exact"]) == (
        None,
        None,
        pytest.approx(2.5),
    )
    assert "SP-AoR: can stop delivering for good, for example from ages (0, 1, 2)" in cli(*arguments).out


def test_the_table_of_a_relay():
    lines = cli("benchmark", "--agents", "sp,optimal", "--slots", 1000, "--out", "out").out.splitlines()
    assert lines[0] == "p = 0.8, p_sd = 0.2, p_sr = 0.8, p_rd = 0.3"
    assert lines[2].split() == ["Agent", "Closed", "form", "Exact", "AoI", "Simulated", "(95%)", "Gap"]
    assert lines[4].split()[:3] == ["SP-AoR", "4.9458", "4.9458"]
    assert lines[-2:] == ["Optimum: 4.6345 (certified)", "Results: out"]


def test_after_ctrl_c_the_advised_command_does_the_rest(tmp_path, monkeypatch):
    arguments = "benchmark", "--p", 0.9, "--agents", "sp,rp,dqn", "--steps", 200, "--slots", 1000, "--seed", 2**70
    with monkeypatch.context() as patch:
        patch.setattr(RPAoR, "__init__", interrupt)
        again = advised_words(cli(*arguments, "--out", "my out"))
    assert again == ["benchmark", "--resume", "--out", "my out"]
    results = json.loads((tmp_path / "my out/results.json").read_text())
    assert (list(results["agents"]), results["complete"]) == (["sp"], False)
    assert "other settings: system" in cli(*again, "--p-sd", 0.3).err
    assert cli_json(*again, "--p", 0.9) == cli_json(*arguments)


def test_the_advised_command_names_a_users_system_again(monkeypatch):
    write_module(LINK)
    with monkeypatch.context() as patch:
        patch.setattr(RandomAgent, "__init__", interrupt)
        again = advised_words(cli("benchmark", "--system", "mine:system", "--slots", 1000, "--steps", 2000))
    results = cli_json(*again)
    assert results["complete"]
    assert results["agents"]["random"]["exact_cost"] == pytest.approx(4, rel=1e-4)
    assert list(results["agents"]) == ["random", "optimal", "ppo", "dqn"]
    assert "sp" in results["left_out"]


def test_no_resuming_is_advised_before_anything_is_saved(monkeypatch):
    monkeypatch.setattr(Report, "start", interrupt)
    result = cli("benchmark", "--out", "out")
    assert result.status == 130
    assert "Nothing has been saved" in result.err
    assert "--resume" not in result.err


@pytest.mark.usefixtures("short_measurements")
def test_a_learner_is_benchmarked_on_several_channels():
    network = ["--sources", 3, "--channels", 2, "--p", 1, "--p-sr", 0]
    printed = cli("benchmark", *network, "--agents", "oldest,dqn", "--steps", 1, "--slots", 1000).out
    assert "On a network of 3 sources on 2 channels" in printed
    assert "DQN" in printed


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
        (["--sources", "0"], "sources must be"),
        (["--sources", "5000"], "at most 2,000 sources"),
        (["--sources", "3", "--agents", "sp"], "choose from oldest"),
        (["--network", "absent.csv"], "cannot read"),
        (["--system", "hidden_arrivals", "--agents", "sp"], "s is hidden"),
        (["--resume"], "needs --out"),
        (["--resume", "--out", "typo"], "no benchmark to resume"),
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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow)]
)
def test_a_stopped_benchmark_leaves_no_process_behind(tmp_path, stop, status):
    arguments = ["benchmark", "--agents", "ppo,dqn", "--steps", "1e8", "--out", tmp_path]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_until((tmp_path / "ppo/run.json").exists, process)
    if stop == signal.SIGINT:
        os.killpg(process.pid, stop)  # Ctrl-C reaches the whole group
    else:
        process.kill()
    assert "Traceback" not in process.communicate(timeout=30)[1]  # the workers hold the pipe for as long as they live
    assert process.returncode == status
    assert "--resume" in cli(*arguments).err
