from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from stable_baselines3 import PPO

from aoi_gym import RelaySystem
from aoi_gym.policies import CheckedPolicy, Player
from systems import BLIND_SENSOR, KINDS
from tiny_models import AGES, relay_env, untrained

DEFAULT = RelaySystem()
STATES = np.array([(7, 0), (3, 2)])


def decide_with(put, agent, system):
    player = put(agent, system)
    return player.sample if put is CheckedPolicy else player


@pytest.mark.parametrize("put", [CheckedPolicy, Player])
@pytest.mark.parametrize(("reads", "expected"), [(False, [[7], [3]]), (True, [[7, 0], [3, 2]])])
def test_only_an_agent_that_declares_it_sees_hidden_fields(put, reads, expected):
    def policy(seen):
        shown.append(seen)
        return np.zeros(len(seen), int)

    shown = []
    policy.reads_hidden_fields = reads
    decide_with(put, policy, BLIND_SENSOR)(STATES, np.zeros(2))
    assert shown[-1].tolist() == expected
    assert shown[-1].dtype == np.int64


def test_predict_sees_float32_and_is_told_of_the_first_slot():
    class Witness:
        def predict(self, observation, state, episode_start, deterministic):
            calls.append((observation.dtype, observation.tolist(), episode_start.tolist(), deterministic))
            return [0, 0], None

    calls = []
    player = Player(Witness(), BLIND_SENSOR)
    for _ in range(2):
        player(STATES, np.zeros(2))
    assert calls == [(np.float32, [[7], [3]], [first, first], True) for first in (True, False)]


@pytest.mark.parametrize("kind", ["channels", "mixed"])
def test_actions_on_several_channels_become_probabilities_for_each(kind):
    layout = KINDS[kind].layout
    policy = CheckedPolicy(lambda seen: np.tile([1, layout.silence], (len(seen), 1)), KINDS[kind])
    assert (policy(np.tile(layout.start, (3, 1))) == np.eye(layout.choices)[[1, layout.silence]]).all()


def test_a_batch_of_any_size_is_answered_row_by_row():
    states = np.array([(0, 1, d) for d in range(1, 20_000)])
    probabilities = CheckedPolicy(lambda ages: ages[:, 2] % 3, DEFAULT)(states)
    assert (probabilities == np.eye(3)[states[:, 2] % 3]).all()


def test_a_policy_may_write_into_its_argument_and_reuse_its_answer():
    def careless(ages):
        answer[: len(ages)] = ages[:, 2] % 3
        ages[:] = 0
        return answer[: len(ages)]

    answer = np.empty(1000, np.int64)
    policy = CheckedPolicy(careless, DEFAULT)
    states = AGES.copy()
    first = policy.answer(states)
    policy.answer(states[::-1])
    assert (states == AGES).all()
    assert (first == AGES[:, 2] % 3).all()


def test_threads_do_not_disturb_each_other():
    policy = CheckedPolicy(untrained(PPO, relay_env()), DEFAULT)
    batches = [AGES[start:] for start in range(100)] * 3
    with ThreadPoolExecutor(8) as threads:
        together = list(threads.map(policy, batches))
    assert all(np.array_equal(answer, policy(batch)) for answer, batch in zip(together, batches, strict=True))
