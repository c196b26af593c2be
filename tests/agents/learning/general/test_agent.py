import pickle

import numpy as np
import pytest

from aoi_agents.learning import fit
from aoi_gym import NotMemorylessError, evaluate
from aoi_gym.policies import Player
from systems import BLIND_SENSOR, KINDS, SENSOR, make_vec
from tiny_runs import TINY, same_weights


@pytest.mark.parametrize("kind", ["custom", "channels", "mixed"])
def test_it_keeps_to_the_masks(kind):
    system = KINDS[kind]
    agent = fit("dqn", system, 0, TINY["dqn"] | {"steps": 1})
    envs = make_vec(system, 8)
    observations, _ = envs.reset(seed=0)
    state = None
    for _ in range(30):
        masks = envs.unwrapped.action_masks()
        actions, state = agent.predict(observations, state, action_masks=masks)
        by_channel = masks.reshape(8, system.channels, -1)
        assert np.take_along_axis(by_channel, actions.reshape(8, -1, 1), axis=2).all()
        observations, *_ = envs.step(actions)


def test_each_copy_has_its_own_memory_until_its_episode_starts():
    agent = fit("ppo", BLIND_SENSOR, 0, TINY["ppo"])
    together = alone = None
    for ages in ([[1], [1]], [[2], [1]], [[3], [2]]):
        _, together = agent.predict(ages, together)
        _, alone = agent.predict(ages[1], alone)
    assert np.array_equal(together.memories[1:], alone.memories)
    assert not np.array_equal(*together.memories)
    assert Player(agent, BLIND_SENSOR).has_separate_memories

    _, restarted = agent.predict([[1], [3]], together, episode_start=[True, False])
    assert np.array_equal(restarted.memories[:1], agent.predict([1])[1].memories)


def test_an_agent_with_a_memory_gets_no_exact_score():
    with pytest.raises(NotMemorylessError, match="measure"):
        evaluate(BLIND_SENSOR, fit("ppo", BLIND_SENSOR, 0, TINY["ppo"]))


def test_a_system_with_other_fields_is_refused():
    with pytest.raises(ValueError, match="trained on other"):
        evaluate(BLIND_SENSOR, fit("ppo", SENSOR, 0, TINY["ppo"]))


def test_it_can_be_pickled():
    agent = fit("dqn", KINDS["mixed"], 0, TINY["dqn"])
    assert same_weights(pickle.loads(pickle.dumps(agent)), agent)
