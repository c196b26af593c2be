import json
import math
import os
import random
import shutil
import signal
import subprocess

import numpy as np
import pytest
import torch

from aoi_agents import load
from aoi_agents.learning import build_model, checkpoints, internals, training
from aoi_agents.learning.settings import ALGORITHMS, hyperparameters
from aoi_agents.learning.shaping import TrainingReward
from aoi_agents.learning.training import fit, train
from aoi_agents.scoring import score
from aoi_gym import Network, RelaySystem, action_masks, evaluate, measure, simulate, theory
from aoi_gym.sb3 import AoIRelayVecEnv
from helpers import COMMAND, FIXTURES, ROOT, cli, cli_json, python, wait_until

pytestmark = pytest.mark.usefixtures("short_measurements")
SYSTEM = RelaySystem()
PAIR = Network([RelaySystem(1, 0.2, 0.8, 0.8), RelaySystem(1, 0.6, 0, 0)], [1, 3])
TINY = {
    "ppo": {"steps": 4096, "num_envs": 16, "batch_size": 128, "width": 16},
    "dqn": {"steps": 2048, "num_envs": 16, "batch_size": 64, "width": 16, "buffer_size": 800, "target_update": 7},
}


def same_weights(one, other):
    one, other = one.network.state_dict(), other.network.state_dict()
    return all(torch.equal(one[name], other[name]) for name in one)


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(FIXTURES / "run-format-1", tmp_path / "run")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_short_run_beats_both_protocols(algorithm):
    agent = fit(algorithm, SYSTEM, 0, {"steps": 250_000})
    assert evaluate(SYSTEM, agent).average_aoi < theory.sp_average_aoi(SYSTEM) - 0.1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_short_run_on_a_network_beats_oldest_first(algorithm):
    agent = fit(algorithm, PAIR, 0, {"steps": 100_000})
    assert measure(PAIR, agent, 50_000, 0).average_aoi < 2.9059 - 0.03


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_even_the_worst_weights_starve_no_source(algorithm):
    network = Network([RelaySystem(), RelaySystem(1, 0, 1, 1, 5), RelaySystem(1, 0.5, 1, 0)])
    agent = fit(algorithm, network, 0, TINY[algorithm] | {"steps": 1, "patience": 5})
    scorer = agent.network.actor if algorithm == "ppo" else agent.network.q_net.scorer
    scorer.out.bias.data[:] = -1000
    assert max(simulate(network, agent, 50_000, 0).source_aoi) < 40
    assert agent([0, 1, 1, 0, 5, 10**9, 0, 1, 50]) in (2, 3)


@pytest.mark.parametrize("system", [SYSTEM, PAIR], ids=["one source", "network"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_resumed_run_is_the_uninterrupted_one(algorithm, system, tmp_path, monkeypatch):
    monkeypatch.setattr(training, "CHECKPOINT_SECONDS", 0)
    settings, steps = TINY[algorithm], []

    def interrupt(done, total):
        if done > 0.6 * total:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train(algorithm, system, tmp_path, seed=3, overrides=settings, progress=interrupt)
    run = train(
        algorithm,
        system,
        tmp_path,
        seed=3,
        overrides=settings,
        resume=True,
        progress=lambda done, _: steps.append(done),
    )
    assert steps[0] > 0.4 * settings["steps"]
    assert steps[-1] == run.steps_taken == settings["steps"]
    assert same_weights(load(tmp_path), fit(algorithm, system, 3, settings))
    assert not same_weights(load(tmp_path), fit(algorithm, system, 4, settings))
    assert run.result["average_aoi"] == score(system, load(tmp_path)).average_aoi


@pytest.mark.parametrize(
    ("stop", "status"), [(signal.SIGKILL, -9), pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow)]
)
def test_a_run_survives_being_stopped(tmp_path, stop, status):
    arguments = ["train", "dqn", "--out", tmp_path, "--p", "0.9", "--steps", "10000000"]
    process = subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    wait_until((tmp_path / "checkpoint.pt").exists, process)
    assert "another process" in cli(*arguments, "--resume").err
    process.send_signal(stop)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status

    def stop_at_once(done, total):
        raise KeyboardInterrupt(done)

    with pytest.raises(KeyboardInterrupt) as resumed:
        train("dqn", RelaySystem(p=0.9), tmp_path, overrides={"steps": 10**7}, resume=True, progress=stop_at_once)
    assert resumed.value.args[0] == torch.load(tmp_path / "checkpoint.pt")["steps"] + 512 > 512


def test_format_1_opens_and_resumes(stored):
    description = json.loads((stored / "run.json").read_text())
    assert description["result"] is None
    assert evaluate(RelaySystem(p=0.7), load(stored)).average_aoi == pytest.approx(5.4285714)
    finished = cli_json("train", "dqn", "--out", stored, "--resume")
    assert finished["steps_taken"] == description["hyperparameters"]["steps"] > description["steps_taken"]
    assert (finished["format_version"], finished["seed"], finished["system"]["p"]) == (1, 5, 0.7)
    assert finished == cli_json("train", "dqn", "--out", stored, "--resume")
    assert cli_json("evaluate", stored)["agents"]["policy"]["exact"] == finished["result"]["average_aoi"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dqn"], "--resume"),
        (["ppo", "--resume"], "algorithm is dqn there, not ppo"),
        (["dqn", "--resume", "--seed", 0], "seed is 5 there, not 0"),
        (["dqn", "--resume", "--p", 0.8], "p is 0.7 there, not 0.8"),
        (["dqn", "--resume", "--set", "gamma=0.5"], "gamma is 0.95 there, not 0.5"),
        (["dqn", "--set", "gama=0.5"], "did you mean 'gamma'"),
        (["dqn", "--set", "gamma"], "gamma must be"),
        (["dqn", "--steps", 0], "steps must be"),
        (["a2c"], "unknown algorithm"),
    ],
)
def test_refusals_leave_the_folder_alone(stored, arguments, message):
    before = {path: path.read_bytes() for path in stored.iterdir()}
    result = cli("train", *arguments, "--out", stored)
    assert result.status == 2
    assert message in result.err
    assert before == {path: path.read_bytes() for path in stored.iterdir()}


def flip_a_bit(data):
    return data[: len(data) // 2] + bytes([data[len(data) // 2] ^ 1]) + data[len(data) // 2 + 1 :]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("run.json", lambda data: data[:50], "damaged"),
        ("run.json", lambda data: data.replace(b'"format_version": 1', b'"format_version": 3'), "newer"),
        ("run.json", lambda data: data.replace(b'"gamma"', b'"g"'), "lacks 'gamma'"),
        ("run.json", lambda data: data.replace(b'"width": 8', b'"width": 9'), "does not match"),
        ("run.json", lambda data: data.replace(b'"width": 8', b'"width": 1e9'), "width must be"),
        ("checkpoint.pt", lambda data: data[:-100], "damaged"),
        ("checkpoint.pt", flip_a_bit, "damaged"),
    ],
)
def test_a_damaged_or_newer_folder(stored, name, change, message):
    (stored / name).write_bytes(change((stored / name).read_bytes()))
    with pytest.raises(ValueError, match=message):
        load(stored)


def test_a_folder_runs_no_code(stored, tmp_path):
    class Payload:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    torch.save({"weights": Payload()}, stored / "checkpoint.pt")
    with pytest.raises(ValueError, match="plain data"):
        load(stored)
    assert "plain data" in cli("train", "dqn", "--out", stored, "--resume").err
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("system", "favourite"),
    [(RelaySystem(transmit_cost=2), 2), (RelaySystem(1, 0, 1, 1), 0), (RelaySystem(1, 0.5, 1, 0), 1)],
)
def test_even_the_worst_network_keeps_delivering(system, favourite):
    agent = fit("ppo", system, 0, TINY["ppo"] | {"steps": 1, "patience": 30})
    agent.network.action_net.bias.data[favourite] = 1000
    ages = np.array([(0, 1, 1), (0, 1, 9), (4, 4, 4), (0, 5, 10**9), (10**9, 10**9, 10**9 + 1)])
    assert action_masks(ages, system.transmit_cost)[range(5), agent(ages)].all()
    assert 20 > math.log(evaluate(system, agent, tolerance=1e-4).average_aoi) > 2


def test_shaping_shifts_every_policy_by_the_same_amount():
    def shift(action):
        envs = TrainingReward(AoIRelayVecEnv(4, transmit_cost=1), centre=-3, scale=0.5)
        envs.seed(0)
        envs.reset()
        steps = [envs.step(np.full(4, action)) for _ in range(50)]
        return [2 * rewards + [info["aoi"] + (action != 2) for info in infos] for _, rewards, _, infos in steps]

    assert np.array_equal(shift(0), shift(1))
    assert np.array_equal(shift(0), shift(2))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_shipped_hyperparameters_pass_their_own_checks(algorithm):
    assert hyperparameters(algorithm, hyperparameters(algorithm)) == hyperparameters(algorithm)


def test_format_2_opens_and_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "run-format-2", tmp_path / "run")
    assert load(folder).system == PAIR
    assert load(folder)([[0, 9, 9, 0, 1, 1], [0, 1, 1, 0, 9, 9]]).tolist() == [0, 2]
    assert (
        "another network"
        in cli("train", "ppo", "--out", folder, "--resume", "--network", ROOT / "experiments/examples/site.csv").err
    )
    finished = cli_json("train", "ppo", "--out", folder, "--resume")
    assert (finished["format_version"], finished["steps_taken"]) == (2, 4096)
    assert 0 < finished["result"]["gap_percent"] < 30


@pytest.mark.parametrize("field", ["_n_updates", "_last_obs", "_last_episode_starts", "_n_calls"])
def test_a_field_that_the_library_drops_stops_a_resume(field, tmp_path):
    model = build_model("dqn", SYSTEM, 0, hyperparameters("dqn", TINY["dqn"])).learn(32)
    checkpoints.save_state(tmp_path / "state", model)
    delattr(model, field)
    with pytest.raises(internals.MissingFieldError, match=field):
        checkpoints.restore_state(tmp_path / "state", model)


def test_the_callers_process_and_the_training_leave_each_other_alone(tmp_path):
    def streams():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()

    before = streams()
    torch.set_default_dtype(torch.float64)
    torch.set_num_threads(2)
    try:
        train("ppo", SYSTEM, tmp_path, seed=2**100, overrides=TINY["ppo"])
        agent = load(tmp_path)
        assert (streams(), torch.get_num_threads(), torch.get_default_dtype()) == (before, 2, torch.float64)
        assert agent([0, 1, 1]) == 0
    finally:
        torch.set_default_dtype(torch.float32)
        torch.set_num_threads(1)
    assert same_weights(agent, fit("ppo", SYSTEM, 2**100, TINY["ppo"]))


def test_loading_the_libraries_leaves_pythons_random_stream_alone():
    code = "import random, aoi_agents; random.seed(0); aoi_agents.learning.train; print(random.random())"
    assert float(python(code)) == random.Random(0).random()


def test_a_full_disk_leaves_the_last_checkpoint(stored, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    before = (stored / "checkpoint.pt").read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    result = cli("train", "dqn", "--out", stored, "--resume")
    assert (result.status, result.err.count("Error"), (stored / "checkpoint.pt").read_bytes()) == (1, 1, before)
    assert "checkpoint.pt: No space left" in result.err


def test_resume_says_when_it_starts_a_new_run(tmp_path):
    result = cli("train", "dqn", "--out", tmp_path / "typo", "--resume", "--p", 0.9, "--steps", 1)
    assert (result.status, "a new run is starting, on p = 0.9" in result.err) == (0, True)


@pytest.mark.slow
def test_ppo_keeps_both_routes_on_many_sources():
    """An actor that does not wait for its critic stops forwarding here, and ends 29% above the index."""
    network = Network([RelaySystem()] * 30)
    agent = training.fit("ppo", network, 100)
    assert measure(network, agent, 200_000, seed=0).gap_percent < 4
