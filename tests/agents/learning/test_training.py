import json
import pickle
import signal
import subprocess
from pathlib import Path

import pytest
import torch

from aoi_agents import load, train
from aoi_agents.learning import ALGORITHMS, build_model, checkpoints, fit, hyperparameters, training
from aoi_agents.scoring import score
from aoi_gym import RelaySystem, evaluate, measure
from helpers import COMMAND, cli, cli_json, wait_until
from own_rules import LINK, write_module
from systems import BLIND_SENSOR, KINDS, SENSOR
from tiny_runs import PAIR, RELAY, TINY, read_charts, same_weights, unfinished_run

pytestmark = pytest.mark.usefixtures("short_measurements")


@pytest.mark.parametrize("system", [RELAY, PAIR], ids=["relay", "network"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_resumed_run_is_the_uninterrupted_one(algorithm, system, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "CHECKPOINT_SECONDS", 0)
    settings = TINY[algorithm]
    steps = []

    def interrupt(done, total):
        if done > 0.6 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(algorithm, system, tmp_path, seed=3, overrides=settings, progress=interrupt, baselines=False)
    run = train(algorithm, None, tmp_path, resume=True, progress=lambda done, _: steps.append(done), baselines=False)
    assert steps[0] > 0.4 * settings["steps"]
    assert steps[-1] == run.steps_taken == settings["steps"]
    assert same_weights(load(tmp_path), fit(algorithm, system, 3, settings))
    assert run.result["average_aoi"] == score(system, load(tmp_path)).average_aoi


@pytest.mark.parametrize("kind", ["custom", "hidden", "channels", "mixed"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_checkpoint_holds_hidden_fields_and_memories(algorithm, kind, tmp_path):
    values = hyperparameters(algorithm, TINY[algorithm], KINDS[kind])
    first, second = (build_model(algorithm, KINDS[kind], 3, values) for _ in range(2))
    checkpoints.save_state(tmp_path / "state", first.learn(640))
    checkpoints.restore_state(tmp_path / "state", second)
    torch.testing.assert_close(
        first.learn(384).policy.state_dict(), second.learn(384).policy.state_dict(), rtol=0, atol=0
    )


@pytest.mark.parametrize(
    ("algorithm", "system"),
    [("ppo", BLIND_SENSOR), pytest.param("dqn", SENSOR, marks=pytest.mark.slow)],
    ids=["hidden", "seen"],
)
def test_a_run_on_a_rule_of_your_own_resumes_on_that_rule_alone(algorithm, system, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "CHECKPOINT_SECONDS", 0)

    def interrupt(done, total):
        if done > 0.6 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(algorithm, system, tmp_path, overrides=TINY[algorithm], progress=interrupt, baselines=False)
    with pytest.raises(ValueError, match="give the same system again"):
        train(algorithm, None, tmp_path, resume=True)
    with pytest.raises(ValueError, match="on another system"):
        train(algorithm, SENSOR if system is BLIND_SENSOR else BLIND_SENSOR, tmp_path, resume=True)
    run = train(algorithm, system, tmp_path, resume=True, baselines=False)
    assert same_weights(load(tmp_path), fit(algorithm, system, 0, TINY[algorithm]))
    assert run.result["average_cost"] == pytest.approx(measure(system, load(tmp_path), 20_000, 0).average_cost, rel=0.1)
    assert {"training/gap_percent", "gap_percent/agent"} <= set(read_charts(tmp_path / "tensorboard"))


@pytest.mark.parametrize("system", [RELAY, SENSOR], ids=["relay", "custom"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_another_seed_gives_other_weights(algorithm, system):
    assert not same_weights(fit(algorithm, system, 3, TINY[algorithm]), fit(algorithm, system, 4, TINY[algorithm]))


def test_a_trained_agent_can_be_pickled():
    agent = fit("ppo", PAIR, 0, TINY["ppo"])
    assert same_weights(pickle.loads(pickle.dumps(agent)), agent)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -9), pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow)]
)
def test_a_run_survives_being_stopped(tmp_path, stop, status):
    arguments = ["train", "dqn", "--out", tmp_path, "--p", "0.9", "--steps", "10000000"]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    try:
        wait_until((tmp_path / "checkpoint.pt").exists, process)
        assert "another process" in cli(*arguments, "--resume").err
    finally:
        process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status

    def stop_at_once(done, total):
        raise KeyboardInterrupt(done)

    with pytest.raises(KeyboardInterrupt) as resumed:
        train("dqn", RelaySystem(p=0.9), tmp_path, resume=True, progress=stop_at_once)
    assert resumed.value.args[0] == torch.load(tmp_path / "checkpoint.pt")["steps"] + 512 > 512


def test_format_1_opens_and_resumes(tmp_path):
    folder = unfinished_run(tmp_path)
    description = json.loads((folder / "run.json").read_text())
    assert description["result"] is None
    assert evaluate(RelaySystem(p=0.7), load(folder)).average_aoi == pytest.approx(5.4285714)
    finished = cli_json("train", "dqn", "--out", folder, "--resume")
    assert finished["steps_taken"] == description["hyperparameters"]["steps"] > description["steps_taken"]
    assert (finished["format_version"], finished["seed"], finished["system"]["p"]) == (1, 5, 0.7)
    assert finished == cli_json("train", "dqn", "--out", folder, "--resume")
    assert cli_json("evaluate", folder)["agents"]["policy"]["exact"] == finished["result"]["average_aoi"]


def test_format_2_opens_and_resumes(tmp_path):
    folder = unfinished_run(tmp_path, 2)
    assert load(folder).system == PAIR
    assert load(folder)([[0, 9, 9, 0, 1, 1], [0, 1, 1, 0, 9, 9]]).tolist() == [0, 2]
    finished = cli_json("train", "ppo", "--out", folder, "--resume")
    assert (finished["format_version"], finished["steps_taken"]) == (2, 4096)
    assert 0 < finished["result"]["gap_percent"] < 30


def test_format_3_opens_without_its_rule_and_resumes_with_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = unfinished_run(tmp_path, 3)
    Path("mine.py").write_text("raise SystemExit('a run folder imported its rule')")
    assert load(folder)([[1], [5]]).tolist() == [0, 0]
    assert "give the model's system" in cli("evaluate", folder).err
    assert "give the same system again" in cli("train", "dqn", "--out", folder, "--resume").err

    write_module(LINK.replace("0.5", "0.6"))
    assert "on another system" in cli("train", "dqn", "--out", folder, "--resume", "--system", "mine:system").err
    write_module(LINK + "\n")  # another size, so that Python does not take the compiled file of the last one
    finished = cli_json("train", "dqn", "--out", folder, "--resume", "--system", "mine:system")
    assert (finished["format_version"], finished["steps_taken"]) == (3, 4096)
    scores = cli_json("evaluate", folder, "--system", "mine:system")["agents"]["policy"]
    assert scores["exact_cost"] == finished["result"]["average_cost"] == pytest.approx(2, rel=1e-3)


def test_resume_says_when_it_starts_a_run(tmp_path):
    result = cli("train", "dqn", "--out", tmp_path / "typo", "--resume", "--p", 0.9, "--steps", 1)
    assert result.status == 0
    assert "a new run is starting, on p = 0.9" in result.err
