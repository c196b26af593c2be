import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import Action, AoICustomEnv, AoINetworkEnv, AoIRelayEnv, AoIRelayVectorEnv, Network, RelaySystem
from aoi_gym.sb3 import AoINetworkVecEnv, AoIRelayVecEnv
from systems import KINDS, SENSOR, make, make_vec, make_vec_env


def started(ages=(0, 1, 1)):
    env = AoIRelayEnv()
    env.reset(seed=0, options={"ages": ages})
    return env


def rewards(env, actions):
    return [env.step(action)[1] for action in actions]


@pytest.mark.parametrize("action", [3, -1, 0.5, math.nan, "0", None, [0, 1], np.array(3)])
def test_a_bad_action_is_refused_and_changes_nothing(action):
    env = started()
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    assert rewards(env, [0] * 40) == rewards(started(), [0] * 40)


@pytest.mark.parametrize("action", [np.int64(1), np.array(1), np.array([1]), Action.O_R])
def test_actions_as_libraries_pass_them(action):
    assert rewards(started((0, 1, 9)), [action] * 9) == rewards(started((0, 1, 9)), [1] * 9)


@pytest.mark.parametrize("action", [0, [0], [0, 1, 2], [0, 7], [0, 0.5]])
def test_two_channels_take_two_choices(action):
    env = make(KINDS["channels"])
    env.reset()
    with pytest.raises(ValueError, match="action"):
        env.step(action)


def test_a_custom_systems_actions_are_named_in_the_message():
    env = make(SENSOR)
    env.reset()
    with pytest.raises(ValueError, match=r"0 \(send\) or 1 \(wait\), got 2"):
        env.step(2)


@pytest.mark.parametrize("kind", [AoIRelayVectorEnv, AoIRelayVecEnv])
@pytest.mark.parametrize("actions", [[0, 3], [0, -1], [0.5, 0], [0], [[0, 0]]])
def test_bad_actions_of_a_vector(kind, actions):
    envs = kind(2)
    envs.reset()
    with pytest.raises(ValueError, match="action"):
        envs.step(np.array(actions))


@pytest.mark.parametrize(
    "ages", [(3, 2, 5), (3, 5, 2), (0, 0, 1), (-1, 1, 1), (0, 1.5, 2), (0, 1), "011", (0, 1, math.inf), (0, 1, 10**30)]
)
def test_impossible_start_ages(ages):
    with pytest.raises(ValueError, match="start ages"):
        started(ages)


@pytest.mark.parametrize("options", [{"state": (1,)}, {"state": (1.5, 0)}, {"state": "10"}, {"ages": (1, 0)}])
def test_impossible_start_states(options):
    with pytest.raises(ValueError, match="state"):
        make(SENSOR).reset(options=options)


def test_a_relay_in_a_mixed_network_must_start_in_a_state_of_a_relay():
    with pytest.raises(ValueError, match=r"s <= r.*got \[5, 2, 2\]"):
        make(Network([SENSOR, RelaySystem()])).reset(options={"state": (1, 0, 5, 2, 2)})


@pytest.mark.parametrize("kind", KINDS)
def test_a_step_before_the_reset_is_an_error_of_both_kinds(kind):
    system = KINDS[kind]
    action = np.zeros(system.layout.action_shape, int)
    for error in (gym.error.ResetNeeded, ValueError):
        with pytest.raises(error, match="reset"):
            make(system).unwrapped.step(action)
        for envs in (make_vec(system, 1), make_vec_env(system, 1)):
            with pytest.raises(error, match="reset"):
                envs.step(action[None])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [AoIRelayEnv, AoIRelayVectorEnv, AoINetworkVecEnv, AoICustomEnv])
@pytest.mark.parametrize("error", [TypeError, ValueError])
def test_an_unknown_argument_is_an_error_of_both_kinds(kind, error):
    with pytest.raises(error, match="unexpected keyword argument 'from_pixels'"):
        kind(from_pixels=True)


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        (AoIRelayEnv, {"psd": 0.5}, "did you mean 'p_sd'"),
        (AoIRelayEnv, {"system": RelaySystem(), "p": 0.5}, "not both"),
        (AoIRelayEnv, {"render_mode": "film"}, "render_mode"),
        (AoIRelayEnv, {"system": Network([RelaySystem()])}, "AoINetwork-v0"),
        (AoIRelayEnv, {"system": SENSOR}, "AoICustom-v0"),
        (AoINetworkEnv, {"channels": 2}, "part of the network"),
        (AoICustomEnv, {}, "needs system=CustomSystem"),
        (AoICustomEnv, {"system": RelaySystem()}, "AoIRelay-v0"),
    ],
)
def test_a_bad_argument_is_named(kind, arguments, message):
    with pytest.raises(ValueError, match=message):
        kind(**arguments)
