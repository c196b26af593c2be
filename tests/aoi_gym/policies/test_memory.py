import itertools

import numpy as np
import pytest

from aoi_gym import Network, NotMemorylessError, RelaySystem, catalog, evaluate, simulate
from aoi_gym.adapters import from_scores, one_at_a_time
from aoi_gym.policies import CheckedPolicy
from helpers import Retry, TakeTurns
from systems import KINDS, SENSOR
from tiny_models import taking_turns

DEFAULT = RelaySystem()


def one_state_retry(limit):
    retry = Retry(limit)
    return one_at_a_time(lambda ages: retry(ages[None])[0])


def alternating():
    turns = itertools.cycle([0, 1])
    return lambda ages: np.full(len(ages), next(turns))


def tossing_coins():
    rng = np.random.default_rng(0)
    return lambda ages: rng.integers(3, size=len(ages))


def retry_by_ages(limit):
    """Tells a failure from the ages, so that asking about one state again and again shows nothing."""
    last = None
    failures = 0

    def decide(ages):
        nonlocal last, failures
        _, r, d = ages[:3]
        failures = failures + 1 if last == (r - 1, d - 1) else 0
        last = (r, d)
        return int(r < d and failures < limit)

    return one_at_a_time(decide)


class CallableWithState(TakeTurns):
    def __call__(self, ages):
        return np.zeros(len(ages), int)


AGENTS = [
    *map(Retry, (1, 2, 20)),
    *map(retry_by_ages, (1, 2, 20)),
    one_state_retry(20),
    alternating(),
    tossing_coins(),
    TakeTurns(),
    CallableWithState(),
]


@pytest.mark.parametrize("run", [evaluate, simulate])
@pytest.mark.parametrize("agent", AGENTS)
def test_a_memory_is_refused(run, agent):
    with pytest.raises(NotMemorylessError, match="measure"):
        run(DEFAULT, agent)


@pytest.mark.parametrize("system", [catalog.harvesting(DEFAULT), Network([catalog.deadline(DEFAULT), SENSOR, DEFAULT])])
@pytest.mark.parametrize("agent", AGENTS)
def test_a_memory_is_found_on_custom_systems_too(system, agent):
    with pytest.raises(NotMemorylessError, match="measure"):
        CheckedPolicy(agent, system)


def test_a_recurrent_model_is_refused():
    with pytest.raises(NotMemorylessError, match=r"recurrent.*measure\(env, agent\)"):
        evaluate(DEFAULT, taking_turns())


@pytest.mark.parametrize(
    "policy",
    [lambda ages: ages[:, 2] > ages[:, 2].mean(), from_scores(lambda ages: ages - ages.mean(axis=0), DEFAULT)],
)
def test_an_answer_that_depends_on_the_rest_of_the_batch_is_refused(policy):
    with pytest.raises(NotMemorylessError, match="other states in the batch"):
        evaluate(DEFAULT, policy)


def test_a_policy_may_answer_with_actions_in_one_call_and_probabilities_in_another():
    policy = one_at_a_time(lambda ages: [0.5, 0.5, 0] if ages[2] > 5 else 0)
    assert CheckedPolicy(policy, DEFAULT)(np.array([(0, 1, 1), (0, 1, 9)])).tolist() == [[1, 0, 0], [0.5, 0.5, 0]]


def test_a_custom_system_is_probed_only_in_states_that_it_can_reach():
    def policy(seen):
        batteries.update(seen[:, 1].tolist())
        return np.zeros(len(seen), int)

    batteries = set()
    CheckedPolicy(policy, KINDS["custom"])
    assert {0, 1} <= batteries <= set(range(6))
