import pytest

from aoi_agents import load, train
from aoi_agents.learning import Run, plan_run
from aoi_gym import Network, RelaySystem
from helpers import cli, python
from tiny_runs import PAIR, RELAY, unfinished_run


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("system", [None, RelaySystem(p=0.7)])
def test_a_resumed_run_takes_what_is_not_given_from_its_folder(system, tmp_path):
    folder = unfinished_run(tmp_path)
    assert plan_run("dqn", system, folder, overrides={"width": 8}, resume=True) == Run.read(folder)


def test_without_a_run_to_resume_the_defaults_hold(tmp_path):
    run = plan_run("dqn", None, tmp_path, resume=True)
    assert (run.system, run.seed, run.steps_taken) == (RELAY, 0, 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"resume": False}, "--resume"),
        ({"algorithm": "ppo"}, "algorithm is dqn there, not ppo"),
        ({"algorithm": "a2c"}, "unknown algorithm"),
        ({"seed": 0}, "seed is 5 there, not 0"),
        ({"system": RELAY}, "p is 0.7 there, not 0.8"),
        ({"system": Network([RelaySystem(p=0.7)])}, "another system"),
        ({"system": "relay"}, "system must be"),
        ({"overrides": {"gamma": 0.5}}, "gamma is 0.95 there, not 0.5"),
        ({"overrides": {"gama": 0.5}}, "did you mean 'gamma'"),
        ({"overrides": {"steps": 0}}, "steps must be"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_the_folder_alone(change, message, tmp_path):
    folder = unfinished_run(tmp_path)
    before = contents(folder)
    with pytest.raises(ValueError, match=message):
        train(**{"algorithm": "dqn", "system": None, "out": folder, "resume": True} | change)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--resume"),
        (["--resume", "--seed", 0], "seed is 5 there, not 0"),
        (["--resume", "--p", 0.8], "p is 0.7 there, not 0.8"),
        (["--resume", "--set", "gamma=0.5"], "gamma is 0.95 there, not 0.5"),
        (["--set", "gamma=high"], "gamma must be"),
    ],
)
def test_the_command_has_the_same_rules(arguments, message, tmp_path):
    result = cli("train", "dqn", *arguments, "--out", unfinished_run(tmp_path))
    assert result.status == 2
    assert message in result.err


def test_another_network_is_refused(tmp_path):
    with pytest.raises(ValueError, match="another network"):
        plan_run("ppo", Network(PAIR.sources), unfinished_run(tmp_path, 2), resume=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"seed"', "", "damaged"),
        ('"format_version": 1', '"format_version": 99', "newer"),
        ('"gamma"', '"g"', "lacks 'gamma'"),
        ('"width": 8', '"width": 9', "does not match"),
        ('"width": 8', '"width": 1e9', "width must be"),
    ],
)
def test_a_damaged_or_newer_description_is_refused(old, new, message, tmp_path):
    description = unfinished_run(tmp_path) / "run.json"
    description.write_text(description.read_text().replace(old, new))
    with pytest.raises(ValueError, match=message):
        load(description.parent)


def test_planning_a_run_loads_no_torch():
    code = "import sys, aoi_agents; aoi_agents.learning.plan_run('ppo', None, 'out'); print('torch' in sys.modules)"
    assert python(code).strip() == "False"
