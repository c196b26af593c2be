from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoi_gym.exact.evaluate import OUTCOMES, outcome_chances
from aoi_gym.exact.evaluate.outcomes import delivery_chance
from aoi_gym.model import Action, advance
from helpers import ANY_SYSTEM

STATES = st.sampled_from([(0, 1, 1), (0, 2, 5), (2, 2, 5), (1, 7, 4), (3, 3, 3)])


@given(ANY_SYSTEM, STATES, st.sampled_from(Action))
def test_the_outcomes_give_the_chances_of_the_one_slot_rule(system, state, action):
    system = replace(system, p=1)
    found = {}
    for (sender, *links), chance in zip(OUTCOMES, outcome_chances(system, np.eye(3))[action], strict=True):
        after = advance(*state, sender, 1, *links)[:3]
        found[after] = found.get(after, 0) + chance
    expected = dict.fromkeys(found, 0) | {after: chance for chance, after, _ in system.outcomes(state, action)}
    assert found == pytest.approx(expected)


@given(ANY_SYSTEM, STATES, st.sampled_from(Action))
def test_a_delivery_is_a_slot_in_which_d_does_not_grow(system, state, action):
    expected = sum(chance for chance, after, _ in system.outcomes(state, action) if after[2] <= state[2])
    found = delivery_chance(np.array([state]), np.eye(3)[[action]], system.p_sd, system.p_rd)
    assert found == pytest.approx([expected])
