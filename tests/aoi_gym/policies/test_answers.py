import numpy as np
import pytest
import torch

from aoi_agents import SPAoR
from aoi_gym import RelaySystem, evaluate, measure, simulate
from aoi_gym.policies import CheckedPolicy
from aoi_gym.policies.answers import sampled
from helpers import sp_except
from systems import KINDS, SENSOR
from tiny_models import AGES

DEFAULT = RelaySystem()


@pytest.mark.parametrize("run", [evaluate, simulate, measure])
@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda ages: 0, "shape"),
        (lambda ages: np.zeros((len(ages), 2)), "shape"),
        (lambda ages: np.full(len(ages), np.nan), "NaN"),
        (lambda ages: np.full((len(ages), 3), np.nan), "NaN"),
        (lambda ages: np.full(len(ages), 0.5), "0, 1 or 2"),
        (sp_except(lambda s, r, d: d == 20, 3), r"returned 3 at ages \(\d+, \d+, 20\)"),
        (lambda ages: np.ones((len(ages), 3)), "sum to 1"),
        (lambda ages: None, "numbers"),
        (lambda ages: (np.zeros(len(ages)), None), "one array of numbers"),
    ],
)
def test_a_bad_answer_is_refused(run, policy, message):
    with pytest.raises(ValueError, match=message):
        run(DEFAULT, policy)


def test_one_action_for_two_channels_is_refused():
    with pytest.raises(ValueError, match=r"actions of shape \(\d+, 2\) or probabilities of shape \(\d+, 2, 7\)"):
        CheckedPolicy(lambda ages: np.zeros(len(ages)), KINDS["channels"])


def test_a_battery_is_not_called_an_age():
    with pytest.raises(ValueError, match=r"returned 2 at the state \(1, 0\), but an action is a whole number from 0"):
        CheckedPolicy(lambda seen: np.full(len(seen), 2), SENSOR)


def test_an_answer_may_be_in_bfloat16():
    policy = CheckedPolicy(lambda ages: torch.tensor(SPAoR()(ages)).bfloat16(), DEFAULT)
    assert (policy.answer(AGES) == SPAoR()(AGES)).all()


def test_probabilities_in_bfloat16_may_miss_one_by_their_rounding():
    policy = CheckedPolicy(lambda ages: torch.full((len(ages), 3), 1 / 3).bfloat16(), DEFAULT)
    assert policy(AGES) == pytest.approx(1 / 3)


def test_each_channel_is_sampled_with_its_own_coin():
    probabilities = np.tile([[0.2, 0.0, 0.8], [0.5, 0.5, 0.0]], (3, 1, 1))
    coins = np.array([[0.1, 0.9], [0.2, 0.4], [0.99, 0.5]])
    assert sampled(probabilities, coins).tolist() == [[0, 1], [2, 0], [2, 1]]


@pytest.mark.parametrize("run", [evaluate, measure])
def test_a_function_of_one_state_is_pointed_to_its_adapter(run):
    with pytest.raises((IndexError, ValueError), match="one_at_a_time"):
        run(DEFAULT, lambda ages: 1 if ages[1] < ages[2] else 0)


@pytest.mark.parametrize("run", [evaluate, measure])
def test_a_policy_that_reads_fields_by_name_is_told_about_columns(run):
    with pytest.raises(AttributeError, match=r"observations\[:, 0\]"):
        run(DEFAULT, lambda ages: ages.d > 3)


@pytest.mark.parametrize("table", [np.zeros((5, 5, 5, 3)), {(0, 1, 1): [0, 1, 2]}])
def test_a_bare_table_is_pointed_to_its_adapter(table):
    with pytest.raises(ValueError, match="from_q_table"):
        measure(DEFAULT, table)
