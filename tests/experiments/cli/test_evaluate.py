import gymnasium as gym
import pytest
from stable_baselines3 import DQN, PPO

from aoi_agents.callbacks import AoICallback
from aoi_experiments.systems import imported_system
from aoi_gym import RelaySystem
from helpers import cli, cli_json
from own_rules import LINK, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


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


def test_a_users_policy_on_a_users_system():
    write_module(LINK)
    printed = cli("evaluate", "mine:eager", "--system", "mine:system").out
    assert printed.splitlines()[4].split() == ["Your", "policy", "2.0000", "0.0000", "0.000%"]
    assert "AoI" not in printed


def test_a_model_that_was_trained_on_a_users_rule_needs_that_system_named():
    write_module(LINK)
    env = gym.make("aoi_gym:AoICustom-v0", system=imported_system("mine:system"))
    model = PPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0)
    model.policy.action_net.bias.data[0] = 100
    model.learn(64, AoICallback("logs")).save("eager")
    refused = cli("evaluate", "eager.zip")
    assert refused.status == 2
    assert "--system" in refused.err
    score = cli_json("evaluate", "eager.zip", "--system", "mine:system")["agents"]["policy"]
    assert score["exact_cost"] == pytest.approx(2, rel=1e-4)
