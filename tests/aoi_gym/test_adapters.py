import pickle

import numpy as np
import pytest
import torch

from aoi_agents import DirectOnly, RPAoR
from aoi_gym import Network, RelaySystem, catalog
from aoi_gym.adapters import from_q_table, from_scores, one_at_a_time
from aoi_gym.policies import CheckedPolicy
from systems import KINDS, SENSOR
from tiny_models import AGES

DEFAULT = RelaySystem()


class Rising(torch.nn.Linear):
    """Scores O_N over O_R over O_S, so that with masks it plays as RP-AoR."""

    def __init__(self, inputs=3):
        super().__init__(inputs, 3)
        self.weight.data[:] = 0
        self.bias.data[:] = torch.tensor([1, 2, 3])


class WithState(Rising):
    def forward(self, ages, state=None, info=None):
        return super().forward(ages), state


class WithValue(Rising):
    def forward(self, ages):
        return super().forward(ages), ages.sum(dim=1)


class Recurrent(Rising):
    def forward(self, ages, state=None):
        return super().forward(ages), {"hidden": ages}


@pytest.mark.parametrize(
    "policy",
    [
        from_scores(torch.nn.Sequential(Rising(), torch.nn.Dropout(0.9)).double(), DEFAULT),
        from_scores(WithState(), DEFAULT),
        from_scores(WithValue(), DEFAULT),
        from_scores(lambda ages: WithState()(torch.tensor(ages)), DEFAULT),
        from_scores(lambda ages: np.tile([-np.inf, 2, 3], (len(ages), 1)), DEFAULT),
        from_scores(lambda ages: ((1, 2, 3),) * len(ages), DEFAULT),
        from_q_table(np.tile([1, 2, 3], (2, 3, 4, 1)), DEFAULT),
        from_q_table(np.tile([1, 2, 3], (27, 1)), DEFAULT),
        one_at_a_time(lambda ages: RPAoR()(ages)),
    ],
)
def test_an_adapter_plays_the_best_useful_action(policy):
    assert (policy(AGES) == RPAoR()(AGES)).all()


def test_without_masks_it_plays_the_best_of_all():
    assert (from_scores(Rising(), DEFAULT, masked=False)(AGES) == 2).all()


def test_the_masks_are_those_of_the_system_that_it_was_given():
    may_wait = from_scores(Rising(), RelaySystem(transmit_cost=1))
    assert (CheckedPolicy(may_wait, DEFAULT).answer(AGES) == 2).all()


def test_a_module_keeps_its_modes():
    module = torch.nn.Sequential(Rising().eval(), torch.nn.Dropout())
    from_scores(module, DEFAULT)(AGES)
    assert [part.training for part in module] == [False, True]


def test_an_adapter_can_be_pickled():
    policy = pickle.loads(pickle.dumps(from_scores(torch.nn.Identity(), DEFAULT)))
    assert policy([0, 2, 5]) == 1


def test_each_channel_takes_its_own_best_action():
    scores = np.array([0, 0, 5, 9, 0, 0, 0, 0, 0, 0, 0, 3, 0, 9])  # the 9s are of no use in the state below
    policy = from_scores(lambda ages: np.tile(scores, (len(ages), 1)), Network([DEFAULT] * 3, channels=2))
    assert policy([0, 4, 4] * 3).tolist() == [2, 4]


def test_with_hidden_fields_the_masks_come_from_the_whole_state():
    system = catalog.hidden_arrivals(DEFAULT)
    policy = from_scores(Rising(inputs=2), system)
    states = np.array([(0, 4, 4), (4, 4, 4), (0, 2, 4)])
    assert (
        CheckedPolicy(policy, system).answer(states).tolist()
        == system.action_masks(states).cumsum(axis=1).argmax(axis=1).tolist()
    )
    with pytest.raises(ValueError, match="hidden fields, so pass action_masks"):
        policy([4, 4])


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (lambda ages: ages * np.nan, r"NaN at ages \(0, 1, 1\)"),
        (lambda ages: ages[:, :2], "a score for each action"),
        (lambda ages: {"logits": ages}, "must return numbers"),
        (Recurrent(), "may be recurrent.*predict"),
    ],
)
def test_bad_scores_are_refused(network, message):
    with pytest.raises(ValueError, match=message):
        from_scores(network, DEFAULT)(AGES)


def test_a_state_that_a_table_lacks_has_equal_values():
    assert (from_q_table({}, DEFAULT)(AGES) == DirectOnly()(AGES)).all()


def test_a_table_of_a_custom_system_has_an_axis_for_each_field():
    table = np.zeros((4, 6, 2))
    table[:3, :, 1] = 1  # wait until the age is 3
    states = np.array([(2, 5), (3, 5), (90, 1), (90, 0)])
    assert from_q_table(table, SENSOR)(states).tolist() == [1, 0, 0, 1]
    assert from_q_table({(2, 5): [0, 1]}, SENSOR)(states).tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("table", "system"),
    [
        ({("0", "1", "1"): [0, 1, 2]}, DEFAULT),
        ({(0, 1, 1): {0: 1, 1: 2, 2: 0}}, DEFAULT),
        ({(0, 1, 1): [0, 1]}, SENSOR),
        (np.zeros((26, 3)), DEFAULT),
        (np.zeros((2, 2, 2, 4)), DEFAULT),
        (np.zeros((27, 3)), KINDS["network"]),
    ],
)
def test_a_table_that_would_never_match_is_refused(table, system):
    with pytest.raises(ValueError, match="Q-table"):
        from_q_table(table, system)


@pytest.mark.parametrize("observation", [(0.5, 1, 1), (-1, 1, 1)])
def test_an_observation_that_is_no_index_is_refused(observation):
    with pytest.raises(ValueError, match="Q-table"):
        from_q_table(np.zeros((2, 2, 2, 3)), DEFAULT)([observation], action_masks=np.ones((1, 3), bool))


def test_a_function_of_one_state_may_give_an_action_for_each_channel():
    policy = CheckedPolicy(one_at_a_time(lambda ages: (0, 6 if ages[5] < 3 else 2)), KINDS["channels"])
    assert policy.answer(np.array([[0, 1, 1] * 3, [0, 1, 5] * 3])).tolist() == [[0, 6], [0, 2]]
