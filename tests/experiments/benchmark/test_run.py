import json

import pytest

from aoi_agents import load
from aoi_agents.learning import fit
from aoi_experiments.benchmark import AGENTS, benchmark, resume_benchmark
from aoi_experiments.systems import imported_system
from aoi_gym import Network, RelaySystem, catalog, evaluate
from helpers import FIXTURES
from own_rules import LINK, write_module
from tiny_runs import same_weights

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


def stored(format_version):
    return json.loads((FIXTURES / f"benchmark-format-{format_version}.json").read_text())


@pytest.mark.slow
def test_all_agents_on_the_default_relay(tmp_path):
    results = benchmark(RelaySystem(), "out", steps=1000, slots=10**6)
    agents = results["agents"]
    assert json.loads(json.dumps(results)) == json.loads((tmp_path / "out/results.json").read_text())
    assert (list(agents), results["complete"]) == (list(AGENTS), True)
    exact = [agents[name]["exact"] for name in ("sp", "rp", "optimal")]
    assert exact == pytest.approx([4.9458, 6.1603, 4.6345], abs=5e-5)
    assert (agents["sp"]["closed_form"], agents["ppo"]["closed_form"]) == (pytest.approx(agents["sp"]["exact"]), None)
    for score in agents.values():
        assert score["simulated"] == pytest.approx(score["exact"], abs=2 * score["ci95"])
        assert score["gap_percent"] == pytest.approx(100 * (score["exact"] / 4.63451382 - 1), abs=1e-5)
    assert evaluate(RelaySystem(), load("out/dqn")).average_aoi == agents["dqn"]["exact"]
    assert len(list(tmp_path.glob("out/*/tensorboard/events.*"))) == 2
    assert [run.parent.name for run in tmp_path.glob("out/**/SP-AoR")] == ["baselines"]
    assert same_weights(fit("dqn", RelaySystem(), 0, {"steps": 1000}), load("out/dqn"))


def test_a_relay_keeps_format_1():
    old = stored(1)
    results = benchmark(RelaySystem(), "out", agents=["sp"], slots=1000)
    assert set(old) <= set(results)
    assert results["format_version"] == 1
    assert {key: results["agents"]["sp"][key] for key in old["agents"]["sp"]} == pytest.approx(
        old["agents"]["sp"], abs=1e-8
    )


def test_relays_on_one_channel_keep_format_2():
    old = stored(2)
    network = Network([RelaySystem(1, 0.2, 0.8, 0.8), RelaySystem(1, 0.6, 0, 0)], [1, 3])
    results = benchmark(network, "out", agents=["oldest", "index"], slots=100_000)
    assert set(old) <= set(results)
    assert results["format_version"] == 2
    lower = results["lower_bound"]["lower"]
    assert lower >= old["lower_bound"]["lower"]  # it may only get tighter, and the gaps follow it
    for name, score in old["agents"].items():
        expected = score | {"gap_percent": 100 * (score["average_cost"] / lower - 1)}
        for key, value in expected.items():
            assert results["agents"][name][key] == (pytest.approx(value, rel=1e-4) if value else value)
    index = results["agents"]["index"]
    assert (lower, index["gap_percent"]) == pytest.approx((2.799, 100 * (index["simulated"] / lower - 1)), rel=5e-4)
    assert resume_benchmark("out") == results


def test_format_3_resumes_to_the_values_that_it_holds(tmp_path):
    old = stored(3)
    (tmp_path / "results.json").write_text(json.dumps(old | {"agents": {}, "complete": False}))
    results = resume_benchmark(tmp_path)
    assert results["system"] == catalog.deadline(RelaySystem(), slots=8).description()
    for name, score in old["agents"].items():
        assert set(results["agents"][name]) == set(score)
        assert results["agents"][name]["exact_cost"] == pytest.approx(score["exact_cost"], rel=1e-4)


def test_an_unfinished_folder_of_version_0_1_resumes_once_its_agents_are_named(tmp_path):
    (tmp_path / "results.json").write_text(json.dumps(stored(1) | {"complete": False}))
    with pytest.raises(ValueError, match="add --agents"):
        resume_benchmark(tmp_path)
    results = resume_benchmark(tmp_path, agents=["sp", "rp"])
    assert (list(results["agents"]), results["slots"], results["complete"]) == (["sp", "rp"], stored(1)["slots"], True)


def test_a_users_system_is_resumed_only_with_the_same_rule():
    write_module(LINK)
    results = benchmark(imported_system("mine:system"), "out", agents=["random", "optimal"], slots=1000)

    write_module("raise SystemExit('the stored name was imported')")
    with pytest.raises(ValueError, match="imports nothing"):
        resume_benchmark("out")

    write_module(LINK.replace("0.5", "0.51"))
    with pytest.raises(ValueError, match="other settings: system"):
        resume_benchmark("out", system=imported_system("mine:system"))

    write_module(LINK, "moved")
    resumed = resume_benchmark("out", system=imported_system("moved:system"))
    assert resumed["agents"]["random"]["exact_cost"] == results["agents"]["random"]["exact_cost"]
