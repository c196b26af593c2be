"""Objects that each release pickled, beside what that release went on to do with them."""

import gzip
import json
import lzma
import pickle

import numpy as np
import pytest

from aoi_gym import Action, Network, RelaySystem, TooLargeError
from helpers import FIXTURES

PICKLES = pickle.loads(lzma.decompress((FIXTURES / "pickles-0.2/objects.pickle.xz").read_bytes()))
EXPECTED = json.loads((FIXTURES / "pickles-0.2/expected.json").read_text())


def load(name):
    return pickle.loads(PICKLES[name])


def play(env, slots):
    actions = [np.full(3, slot % 3) if hasattr(env, "num_envs") else slot % 3 for slot in range(slots)]
    return [np.asarray(env.step(action)[1]).tolist() for action in actions]


@pytest.mark.parametrize("name", EXPECTED["rewards"])
def test_an_environment_goes_on_with_its_trajectory(name):
    assert play(load(name), 300) == EXPECTED["rewards"][name]


@pytest.mark.parametrize("name", ["relay", "network", "relay vector"])
def test_an_environment_still_renders(name):
    assert "D=" in str(load(name).render())


@pytest.mark.parametrize("name", EXPECTED["gaps"])
def test_a_record_keeps_the_slots_that_it_had_counted(name):
    env = load(name)
    play(env, 300)
    assert env.gap().slots == EXPECTED["gaps"][name]


@pytest.mark.parametrize("name", EXPECTED["actions"])
def test_a_policy_decides_as_it_did(name):
    case = EXPECTED["actions"][name]
    np.testing.assert_allclose(load(name)(np.array(case["ages"])), case["answer"])


def test_the_model_equals_todays():
    assert load("system") == RelaySystem(1, 0.9, 0.9, 0.95, 0.5)
    assert load("action") is Action.O_R
    assert isinstance(load("error"), TooLargeError)
    network = load("network system")
    assert network == Network(network.sources, [1, 2, 1], ["a", "b", "c"])


@pytest.mark.parametrize("name", ["solution", "evaluation", "simulation", "network simulation"])
def test_a_result_keeps_its_average(name):
    result = load(name)
    assert result.average_cost == EXPECTED["values"][name]
    assert "average" in repr(result) or "lower" in repr(result)


def test_a_solution_keeps_its_regrets():
    regrets = load("solution").regret(EXPECTED["actions"]["optimal"]["ages"])
    np.testing.assert_allclose(regrets, EXPECTED["values"]["regret"], atol=1e-5)


def test_a_bound_keeps_its_value_and_gives_regrets():
    bound = load("bound")
    assert bound.lower == EXPECTED["values"]["bound"]
    assert np.isfinite(bound.regret_of(np.array([[0, 1, 1] * 3]), np.array([0]))).all()


def test_a_gap_keeps_its_value():
    gap = load("gap")
    assert gap.gap_percent == EXPECTED["values"]["gap"]
    assert "gap_percent" in repr(gap)


def test_the_pickles_of_version_0_1_go_on_as_they_would_have():
    envs, others = pickle.loads(gzip.decompress((FIXTURES / "pickles-0.1/objects.pickle.gz").read_bytes()))
    for name, expected in json.loads((FIXTURES / "pickles-0.1/rewards.json").read_text()).items():
        actions = [slot % 3 if name in ("scalar", "index") else (slot + np.arange(3)) % 3 for slot in range(300)]
        rewards = np.array([np.sum(envs[name].step(action)[1]) for action in actions])
        assert [rewards.sum(), rewards @ np.arange(300)] == expected
    assert "age at D" in envs["scalar"].render()
    assert others[-1].regret([0, 1, 1])[0] == others[-1].policy([0, 1, 1])[0] == others[2]([0, 1, 1]) == 0
