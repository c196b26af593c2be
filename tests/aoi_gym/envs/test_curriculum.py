from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from aoi_gym import AoINetworkEnv, AoIRelayEnv, CustomSystem, Network, RelaySystem
from aoi_gym.sb3 import AoINetworkVecEnv, AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap
from systems import BLIND_SENSOR, CHARGED, KINDS, SENSOR, Sensor, make

MAKERS = [
    partial(gym.make, "AoIRelay-v0"),
    partial(gym.make, "AoINetwork-v0"),
    lambda: RecordGap(gym.make_vec("AoIRelay-v0", 2)),
    partial(AoIRelayVecEnv, 2),
    partial(AoINetworkVecEnv, 2),
]


def change(env, name, value):
    setter = env.set_wrapper_attr if isinstance(env, gym.Env) else env.set_attr
    setter(name, value)


@pytest.mark.parametrize("maker", MAKERS)
def test_a_changed_parameter_holds_from_the_next_slot(maker):
    env = maker()
    action = 0 if isinstance(env, gym.Env) else np.zeros(2, int)
    env.reset()
    env.step(action)
    for name in ("p", "p_sd", "p_sr"):
        change(env, name, 1)
    env.step(action)
    for _ in range(20):
        assert (env.step(action)[0][..., :3] == (0, 1, 1)).all()


@pytest.mark.parametrize("maker", MAKERS)
def test_a_changed_parameter_is_checked(maker):
    with pytest.raises(ValueError, match="p_rd must be"):
        change(maker(), "p_rd", 1.5)


def test_a_changed_transmit_cost_is_charged():
    env = gym.make("AoIRelay-v0", p_sd=0)
    env.reset()
    env.set_wrapper_attr("transmit_cost", 2)
    assert env.step(0)[1] == -4


def test_a_network_keeps_its_channels_through_a_change():
    env = make(KINDS["channels"])
    env.set_wrapper_attr("p", 1)
    env.set_wrapper_attr("weights", [1, 1, 2])
    assert env.unwrapped.network.channels == 2


def test_a_custom_system_can_be_replaced_by_one_with_the_same_spaces():
    env = make(SENSOR)
    env.reset()
    flat = CustomSystem(lambda state, action, coin: (state, 7), Sensor(), SENSOR.actions, SENSOR.ages)
    env.set_wrapper_attr("system", flat)
    assert env.step(0)[1] == -7


@pytest.mark.parametrize(
    ("system", "other", "message"),
    [
        (RelaySystem(), CHARGED, "must be a RelaySystem"),
        (CHARGED, Network([RelaySystem()] * 2), "3 sources"),
        (CHARGED, KINDS["channels"], "channel"),
        (SENSOR, BLIND_SENSOR, "differs in `hidden`"),
    ],
)
def test_the_spaces_cannot_change(system, other, message):
    with pytest.raises(ValueError, match=message):
        make(system).set_wrapper_attr("system", other)


def test_a_mixed_network_has_no_parameter_that_only_its_relays_have():
    with pytest.raises(AttributeError, match="not all sources"):
        _ = AoINetworkEnv(network=KINDS["mixed"]).p


def test_a_subclass_may_note_a_parameter_before_it_passes_it_on():
    class Mine(AoIRelayEnv):
        def __init__(self, p):
            self.p = p
            super().__init__(p=p)

    assert Mine(0.3).p == 0.3
