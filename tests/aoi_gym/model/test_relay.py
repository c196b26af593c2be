import dataclasses
import math

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import Action, RelaySystem, action_masks
from aoi_gym.model import advance, advance_packed, pack_realisation


@numba.njit
def compiled_rule(s, r, d, action, arrival, sd_up, sr_up, rd_up):
    return advance_packed(s, r, d, action, pack_realisation(arrival, sd_up, sr_up, rd_up))


@pytest.mark.parametrize("value", [0, 1.2, -0.1, math.nan, math.inf, "80%", "0,8", "0.8", None, True, 10**400, [0.5]])
def test_bad_p_is_named(value):
    with pytest.raises(ValueError, match=r"p must be a number in \(0, 1\]"):
        RelaySystem(p=value)


@pytest.mark.parametrize("name", ["p_sd", "p_sr", "p_rd", "transmit_cost"])
@pytest.mark.parametrize("value", [-0.5, math.nan, math.inf])
def test_other_bad_parameters_are_named(name, value):
    with pytest.raises(ValueError, match=name):
        RelaySystem(**{name: value})


def test_a_system_is_frozen_and_holds_plain_floats():
    system = RelaySystem(1, np.float32(0.5), np.int64(0), 1)
    assert {type(value) for value in dataclasses.astuple(system)} == {float}
    with pytest.raises(dataclasses.FrozenInstanceError):
        system.p = 0.5


@settings(max_examples=300)
@given(
    st.integers(0, 5), st.integers(0, 3), st.integers(0, 3), st.sampled_from(Action), st.tuples(*[st.booleans()] * 4)
)
def test_the_rule_matches_the_model_in_words(s, r_lag, d_lag, action, events):
    before = s, r, d = s, max(s + r_lag, 1), max(s + d_lag, 1)
    arrival, sd_up, sr_up, rd_up = events
    if action == Action.O_S:
        r, d = s if sr_up else r, s if sd_up else d
    elif action == Action.O_R and rd_up:
        d = min(r, d)
    expected = (0 if arrival else s + 1, r + 1, d + 1, r < before[1], d < before[2])
    assert advance(*before, action, *events) == expected
    assert compiled_rule(*before, int(action), *events) == expected
    assert tuple(each[0] for each in advance(*(np.array([x]) for x in (*before, action, *events)))) == expected


def test_masks():
    ages = [(0, 1, 1), (0, 1, 2), (2, 5, 2), (1, 1, 3)]
    assert action_masks(ages).tolist() == [[1, 0, 0], [1, 1, 0], [0, 0, 1], [1, 1, 0]]
    assert action_masks(ages, transmit_cost=0.1)[:, Action.O_N].all()


def test_rounding_slips_are_clipped():
    assert RelaySystem(1 + 2**-52, 0.3 - 0.1 - 0.2) == RelaySystem(1, 0)


def test_more_than_a_rounding_slip_is_refused():
    with pytest.raises(ValueError, match="p_sd"):
        RelaySystem(p_sd=1.000001)


def test_the_outcomes_of_a_broadcast():
    outcomes = RelaySystem(p=1, p_sd=0.25, p_sr=0.5, transmit_cost=2).outcomes((0, 3, 7), Action.O_S)
    chances = {(state, cost): chance for chance, state, cost in outcomes}
    expected = {((0, 1, 1), 3): 0.125, ((0, 4, 1), 3): 0.125, ((0, 1, 8), 10): 0.375, ((0, 4, 8), 10): 0.375}
    assert chances == pytest.approx(expected)
