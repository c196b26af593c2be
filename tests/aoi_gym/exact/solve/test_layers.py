from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_gym.exact.solve import layers
from aoi_gym.model import Action
from helpers import ANY_SYSTEM

COSTS = st.sampled_from([0.0, 0.0, 0.7, 6.0])


@given(ANY_SYSTEM, COSTS, st.integers(1, 8), st.integers(0, 2**32))
def test_a_layer_is_one_bellman_step_of_the_one_slot_rule(system, cost, d, seed):
    system = replace(system, transmit_cost=cost)
    above, entries = 10 * np.random.default_rng(seed).random((2, 10, 10))
    gain = 3.0

    def value(s, r, next_d):
        if next_d > d:
            return above[s, r if r < next_d else layers.NOTHING_NEW]
        assert r >= next_d  # after a delivery, R has nothing new
        return entries[s, next_d]

    def action_value(state, action):
        outcomes = system.outcomes(state, action)
        # The rule's cost holds the new d, where the solver's holds the present one.
        return sum(chance * (paid - after[2] + value(*after)) for chance, after, paid in outcomes)

    parameters = layers.as_parameters(system)
    delivered = layers.post_delivery_values(parameters, entries)
    layer = np.zeros((10, 10))
    actions = np.zeros((9, 9), np.int8)
    layers.fill_layer(parameters, d, gain, above, delivered, True, layer)
    layers.fill_actions(parameters, d, above, delivered, True, actions)
    for s in range(d):
        for r in range(max(s, 1), d + 2):
            expected = [action_value((s, r, d), action) for action in Action]
            column = r if r < d else layers.NOTHING_NEW
            assert layer[s, column] == pytest.approx(d - gain + min(expected))
            assert expected[actions[s, column]] == pytest.approx(min(expected))
