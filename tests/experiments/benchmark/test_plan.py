import json

import pytest

from aoi_experiments.benchmark import plan_benchmark, plan_resumption
from aoi_gym import Network, RelaySystem, TooLargeError, catalog
from helpers import FIXTURES

STORED = json.loads((FIXTURES / "benchmark-format-2.json").read_text())


def test_learners_come_last_and_each_agent_once():
    assert plan_benchmark(RelaySystem(), "out", agents=["dqn", "rp", "sp", "rp"]).agents == ("rp", "sp", "dqn")


def test_by_default_those_that_cannot_play_are_left_out_with_a_reason():
    plan = plan_benchmark(catalog.hidden_arrivals(RelaySystem()), "out")
    assert plan.agents == ("random", "optimal", "ppo", "dqn")
    assert "s is hidden" in plan.left_out["sp"]


@pytest.mark.parametrize(
    ("system", "agents", "before_the_advice"),
    [
        (Network([RelaySystem()] * 300), None, "give --agents "),
        (Network([RelaySystem()] * 3, channels=2), ["sp"], "choose from "),
        (catalog.hidden_arrivals(RelaySystem()), ["sp"], "choose from "),
        (catalog.deadline(RelaySystem()), ["oldest"], "choose from "),
    ],
)
def test_the_advised_agents_are_accepted(system, agents, before_the_advice):
    with pytest.raises(ValueError, match=before_the_advice) as refusal:
        plan_benchmark(system, "out", agents=agents)
    advised = str(refusal.value).partition(before_the_advice)[2].replace(",", " ").split()
    assert list(plan_benchmark(system, "out", agents=advised).agents) == advised


@pytest.mark.parametrize("agents", [None, ["oldest"]])
def test_no_agents_are_advised_where_none_would_be_accepted(agents):
    with pytest.raises(TooLargeError, match="at most 2,000 sources") as refusal:
        plan_benchmark(Network([RelaySystem()] * 5000), "out", agents=agents)
    assert "--agents" not in str(refusal.value)


@pytest.mark.parametrize(
    "setting", [{"seed": 1}, {"slots": 7}, {"steps": 100}, {"agents": ["oldest"]}, {"system": RelaySystem()}], ids=str
)
def test_a_resumed_benchmark_refuses_another_setting(tmp_path, setting):
    (tmp_path / "results.json").write_text(json.dumps(STORED))
    assert plan_resumption(tmp_path, seed=STORED["seed"], slots=STORED["slots"]).already_scored == 2
    with pytest.raises(ValueError, match=f"other settings: {next(iter(setting))};"):
        plan_resumption(tmp_path, **setting)


@pytest.mark.parametrize(
    "damage", [{"network": 5}, {"network": [{}]}, {"slots": "many"}, {"agents": None}, {"left_out": 3}], ids=str
)
def test_a_damaged_file_is_named(tmp_path, damage):
    (tmp_path / "results.json").write_text(json.dumps(STORED | damage))
    with pytest.raises(ValueError, match="cannot resume from .*results.json"):
        plan_resumption(tmp_path)
