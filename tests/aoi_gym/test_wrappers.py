import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as vector_wrappers
from stable_baselines3.common.env_checker import check_env

from aoi_agents import SPAoR
from aoi_gym import AoINetworkEnv, RelaySystem, measure, solve
from aoi_gym.wrappers import AgeFeatures, AgeIndex, RecordGap, age_features, age_index
from systems import SENSOR, make

ID = "aoi_gym:AoIRelay-v0"
DEFAULT = RelaySystem()


def test_it_gives_what_measure_gives_whatever_is_outside_it():
    recorded = RecordGap(gym.make(ID, max_episode_steps=-1, observation_cap=3))
    env = gym.wrappers.NormalizeReward(gym.wrappers.NormalizeObservation(recorded))
    best = solve(DEFAULT)
    env.reset(seed=0)
    ages = (0, 1, 1)
    for _ in range(2000):
        action = int(SPAoR()(ages))
        assert env.step(action)[4]["regret"] == best.regret(ages)[action]
        ages = env.unwrapped.last_move.after[0]
    assert recorded.gap().gap_percent == pytest.approx(measure(DEFAULT, SPAoR(), 2000, 0).gap_percent)


def test_a_copy_goes_on_counting_by_itself():
    env = RecordGap(gym.make(ID))
    env.reset(seed=0)
    env.step(0)
    twin = copy.deepcopy(env)
    twin.step(0)
    assert (env.gap().slots, twin.gap().slots) == (1, 2)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("native", [True, False])
def test_autoreset_steps_count_for_nothing(mode, native):
    arguments = {"autoreset_mode": mode} if native else {"vector_kwargs": {"autoreset_mode": mode}}
    envs = RecordGap(gym.make_vec(ID, 3, None if native else "sync", max_episode_steps=5, **arguments))
    best = solve(DEFAULT)
    ages, _ = envs.reset(seed=0)
    regrets = []
    for _ in range(60):
        expected = best.regret(ages)[:, 2]
        ages, rewards, _, _, info = envs.step(np.full(3, 2))
        assert (info["_regret"] == (rewards != 0)).all()
        assert (info["regret"] == expected * info["_regret"]).all()
        regrets += info["regret"][info["_regret"]].tolist()
    assert envs.gap().slots == len(regrets)
    assert envs.gap().average_aoi == pytest.approx(best.lower + np.mean(regrets))


def test_the_vector_wrapper_passes_on_what_other_libraries_ask_for():
    inner = gym.make_vec(ID, 2, autoreset_mode="Disabled")
    envs = RecordGap(vector_wrappers.RecordEpisodeStatistics(inner))
    envs.reset()
    assert envs.autoreset_mode is AutoresetMode.DISABLED
    assert (envs.action_masks() == inner.action_masks()).all()
    assert not hasattr(envs, "nonsense")


def test_it_works_outside_a_wrapper_that_lists_the_infos():
    envs = RecordGap(vector_wrappers.DictInfoToList(gym.make_vec(ID, 2, max_episode_steps=1)))
    envs.reset(seed=0)
    played, only_reset = (envs.step(np.full(2, 2))[4] for _ in range(2))
    assert [info["regret"] for info in played] == [solve(DEFAULT).regret((0, 1, 1))[2]] * 2
    assert only_reset == [{}, {}]


def test_a_foreign_environment_is_refused():
    for env in (gym.make("CartPole-v1"), gym.make_vec("CartPole-v1", 2), gym.make_vec("CartPole-v1", 2, "sync")):
        with pytest.raises(ValueError, match="expected an environment of aoi-gym"):
            RecordGap(env)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("wrapper", [AgeFeatures, AgeIndex])
def test_an_encoding_passes_the_checker(wrapper):
    check_env(wrapper(gym.make(ID)))


@pytest.mark.parametrize("wrapper", [AgeFeatures, AgeIndex])
def test_an_encoding_refuses_all_but_three_ages(wrapper):
    with pytest.raises(ValueError, match="one source"):
        wrapper(AoINetworkEnv())
    with pytest.raises(ValueError, match="shows age, battery"):
        wrapper(make(SENSOR))


def test_features_are_bounded_and_ignore_a_stale_relay():
    ages = np.array([(0, 1, 1), (0, 5, 5), (0, 900, 5), (10**9, 10**9, 10**12), (3, 3, 3)])
    features = age_features(ages)
    assert np.abs(features).max() <= 1
    assert (features[1] == features[2]).all()
    assert len(np.unique(features, axis=0)) == 4


def test_the_index_is_one_to_one_below_the_cap():
    assert sorted(age_index(np.indices((5, 5, 5)).reshape(3, -1).T, 4)) == list(range(125))
    assert AgeIndex(gym.make(ID), cap=4).reset(options={"ages": (9, 99, 999)})[0] == 124
