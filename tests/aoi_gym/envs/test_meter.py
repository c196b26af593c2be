import copy
import pickle

import numpy as np
import pytest

from aoi_gym import RelaySystem
from aoi_gym.envs.meter import metering
from systems import KINDS, make, make_vec, make_vec_env, random_actions


@pytest.mark.parametrize("system", KINDS.values(), ids=KINDS)
def test_every_environment_and_every_copy_is_counted(system):
    rng = np.random.default_rng(0)
    env = make(system)
    env.reset(seed=0)
    vector = make_vec(system, 5)
    vector.reset(seed=0)
    vec_env = make_vec_env(system, 7)
    vec_env.reset()
    with metering(system) as meter:
        for each in (env, copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
            each.step(random_actions(system, rng))
        vector.step(random_actions(system, rng, 5))
        vec_env.step(random_actions(system, rng, 7))
    env.step(random_actions(system, rng))
    assert meter.slots == 3 + 5 + 7


def test_a_step_that_only_resets_plays_no_slot():
    envs = make_vec(RelaySystem(), 4, max_episode_steps=2)
    envs.reset(seed=0)
    with metering(RelaySystem()) as meter:
        for _ in range(6):
            envs.step(np.zeros(4, int))
    assert meter.slots == 4 * 4


def test_the_curve_has_the_mean_cost_of_each_window_on_the_metered_system_alone():
    """Nobody sends, so slot t costs t + 1."""
    own = make_vec(RelaySystem(), 100)
    other = make_vec(RelaySystem(p=0.1), 10)
    own.reset(seed=0)
    other.reset(seed=0)
    with metering(RelaySystem()) as meter:
        for _ in range(20):
            other.step(np.full(10, 2))
            own.step(np.full(100, 2))
    assert meter.curve() == [(1100, 6.5), (2200, 16.5)]
