from typing import NamedTuple

import numpy as np
from gymnasium.wrappers import RescaleObservation

from aoi_gym import CustomSystem
from systems import SENSOR, make


class Buffer(NamedTuple):
    age: int = 1
    other: int = 0


def box(slot, cap):
    space = CustomSystem(slot, Buffer(), ["wait"], ages=["age"]).observation_space(cap)
    return space.low.tolist(), space.high.tolist()


def test_a_capped_box_runs_from_0_to_the_cap_and_holds_a_larger_battery():
    assert SENSOR.observation_space(20).high.tolist() == [20, 20]
    space = SENSOR.observation_space(3)
    assert (space.low.tolist(), space.high.tolist()) == ([0, 0], [3, 5])


def test_a_field_that_turns_negative_lowers_the_box():
    assert box(lambda state, action, coin: (Buffer(state.age + 1, -1 if coin(0.1) else 0), 0), 9) == ([0, -1], [9, 9])


def test_a_field_without_an_end_stays_unbounded():
    _, highs = box(lambda state, action, coin: (Buffer(state.age + 1, state.other + 1), 0), 9)
    assert highs[0] == 9
    assert highs[1] > 1e15


def test_a_capped_environment_can_be_rescaled():
    env = RescaleObservation(make(SENSOR, observation_cap=5), np.float32(-1), np.float32(1))
    assert env.reset(seed=0, options={"state": (9, 0)})[0].tolist() == [1, -1]
