import copy
import math
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_env_for_sb3
from stable_baselines3.common.env_util import make_vec_env

from aoi_gym import Action, AoIRelayEnv, RelaySystem
from aoi_gym.wrappers import AgeFeatures, AgeIndex, age_features, age_index

ID = "aoi_gym:AoIRelay-v0"


def run(env, actions):
    return [(obs.tolist(), reward, info) for obs, reward, _, _, info in map(env.step, actions)]


def started(seed=0, ages=(0, 1, 1), **arguments):
    env = AoIRelayEnv(**arguments)
    env.reset(seed=seed, options={"ages": ages})
    return env


def test_both_checkers_pass_without_a_warning(monkeypatch):
    monkeypatch.setattr("pygame.time.wait", lambda _: None)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(ID).unwrapped)
        for env in (gym.make(ID), AgeFeatures(gym.make(ID)), AgeIndex(gym.make(ID))):
            check_env_for_sb3(env)


def test_a_worked_path_on_perfect_links():
    env = started(ages=(0, 3, 7), p=1, p_sd=0, p_sr=1, p_rd=1, transmit_cost=0.5)
    steps = run(env, [Action.O_R, Action.O_S, Action.O_N, Action.O_R])
    assert [step[:2] for step in steps] == [([0, 4, 4], -4.5), ([0, 1, 5], -5.5), ([0, 2, 6], -6), ([0, 3, 3], -3.5)]
    assert steps[1][2] == {"arrival": True, "relay_received": True, "destination_received": False, "aoi": 5}
    assert env.action_masks().tolist() == [True, False, True]


def test_the_registered_id_truncates_and_never_terminates():
    env = gym.make(ID)
    env.reset(seed=0)
    ends = [env.step(2)[2:4] for _ in range(1000)]
    assert ends == [(False, False)] * 999 + [(False, True)]


def test_the_reward_is_exact_past_float32():
    assert started(ages=(0, 1, 2**24 + 2)).step(Action.O_N)[1] == -(2**24 + 3)


def test_policies_meet_the_same_arrivals_and_fades():
    always = run(started(p=1), [0] * 600)
    sometimes = run(started(p=1), [2, 1, 0] * 200)
    assert [step[2] | {"aoi": 0} for step in always[2::3]] == [step[2] | {"aoi": 0} for step in sometimes[2::3]]
    arrivals = [[step[2]["arrival"] for step in run(started(), [action] * 600)] for action in Action]
    assert arrivals[0] == arrivals[1] == arrivals[2]
    assert np.mean(arrivals) == pytest.approx(0.8, abs=0.05)


def test_reseeding_repeats_and_a_plain_reset_does_not():
    env = started(seed=3)
    first = run(env, [0] * 30)
    env.reset()
    assert run(env, [0] * 30) != first
    env.reset(seed=3)
    assert run(env, [0] * 30) == first


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_the_same_trajectory(clone):
    env = started(render_mode="rgb_array")
    run(env, [0, 1] * 5)
    assert run(clone(env), [0, 1] * 300) == run(env, [0, 1] * 300)


@pytest.mark.parametrize("action", [3, -1, 0.5, math.nan, "0", None, [0, 1], np.array(3)])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = started()
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert run(env, [0] * 20) == run(started(), [0] * 20)


@pytest.mark.parametrize("action", [np.int64(1), np.array(1), np.array([1]), Action.O_R])
def test_actions_as_libraries_pass_them(action):
    assert run(started(ages=(0, 1, 9)), [action] * 9) == run(started(ages=(0, 1, 9)), [1] * 9)


@pytest.mark.parametrize(
    "ages", [(3, 2, 5), (3, 5, 2), (0, 0, 1), (-1, 1, 1), (0, 1.5, 2), (0, 1), "011", (0, 1, math.inf), (0, 1, 10**30)]
)
def test_impossible_start_ages(ages):
    with pytest.raises(ValueError, match="start ages"):
        started(ages=ages)


def test_other_bad_input():
    with pytest.raises(gym.error.ResetNeeded, match="reset"):
        AoIRelayEnv().step(0)
    with pytest.raises(ValueError, match="did you mean 'p_sd'"):
        gym.make(ID, psd=0.5)
    with pytest.raises(ValueError, match="not both"):
        AoIRelayEnv(system=RelaySystem(), p=0.5)
    with pytest.raises(ValueError, match="render_mode"):
        AoIRelayEnv(render_mode="film")


def test_it_is_found_by_spawned_processes_and_by_make_vec_env():
    envs = gym.vector.AsyncVectorEnv([lambda: gym.make("aoi_gym:AoIRelay-v0")], context="spawn")
    assert envs.reset(seed=0)[0].tolist() == [[0, 1, 1]]
    envs.close()
    assert make_vec_env(ID, 2).reset().shape == (2, 3)


def test_features_are_bounded_and_ignore_a_stale_relay():
    ages = np.array([(0, 1, 1), (0, 5, 5), (0, 900, 5), (10**9, 10**9, 10**12), (3, 3, 3)])
    features = age_features(ages)
    assert np.abs(features).max() <= 1
    assert (features[1] == features[2]).all()
    assert len(np.unique(features, axis=0)) == 4


def test_the_index_is_one_to_one_below_the_cap():
    assert sorted(age_index(np.indices((5, 5, 5)).reshape(3, -1).T, 4)) == list(range(125))
    assert AgeIndex(gym.make(ID), cap=4).reset(options={"ages": (9, 99, 999)})[0] == 124
