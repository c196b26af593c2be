import numpy as np
import pytest

from aoi_gym import AoIRelayEnv, AoIRelayVectorEnv, CustomSystem, RelaySystem
from aoi_gym.sb3 import AoINetworkVecEnv, AoIRelayVecEnv
from systems import SENSOR, Sensor, harvest, make, make_vec


def test_each_copy_plays_its_own_system():
    envs = AoIRelayVectorEnv(2, system=[RelaySystem(1, 1, 0, 0), RelaySystem(1, 0, 1, 0, transmit_cost=2)])
    envs.reset(seed=0, options={"ages": [(0, 3, 3), (0, 4, 5)]})
    observations, rewards, *_ = envs.step(np.zeros(2, int))
    assert (observations.tolist(), rewards.tolist()) == ([[0, 4, 1], [0, 1, 6]], [-1, -8])
    assert envs.action_masks().tolist() == [[True, False, False], [True, True, True]]


def test_each_custom_copy_has_its_own_start():
    charged = CustomSystem(harvest, start=Sensor(battery=5), actions=["send", "wait"], ages=["age"])
    envs = make_vec(SENSOR, 2)
    envs.set_attr("system", [SENSOR, charged])
    assert envs.reset()[0].tolist() == [[1, 0], [1, 5]]


@pytest.mark.parametrize("kind", [AoIRelayVectorEnv, AoIRelayVecEnv])
@pytest.mark.parametrize("count", [0, 10**12, 2.5])
def test_a_bad_number_of_copies(kind, count):
    with pytest.raises(ValueError, match="num_envs .* 1,048,576"):
        kind(count)


def test_a_list_of_systems_must_have_one_for_each():
    with pytest.raises(ValueError, match="1 systems for num_envs=2"):
        AoIRelayVectorEnv(2, system=[RelaySystem()])


@pytest.mark.parametrize("kind", [AoIRelayEnv, AoIRelayVectorEnv, AoIRelayVecEnv, AoINetworkVecEnv])
def test_the_cap_clips_only_what_is_observed(kind):
    env = kind(observation_cap=4)
    env.reset()
    silence = 6 if kind is AoINetworkVecEnv else 2
    for _ in range(9):
        observation, reward, *_ = env.step([silence])
    assert (observation.max(), reward) == (4, -10)
    assert (env.observation_space.low.max(), env.observation_space.high.max()) == (0, 4)


@pytest.mark.parametrize("env", [make(SENSOR, observation_cap=2), make_vec(SENSOR, 1, observation_cap=2)])
def test_the_cap_leaves_other_fields_than_ages_alone(env):
    env.reset(options={"state": Sensor(age=9, battery=5)})
    observation, reward, *_ = env.step([1])
    assert (observation.ravel().tolist(), reward) == ([2, 5], -10)
    assert observation in env.observation_space
