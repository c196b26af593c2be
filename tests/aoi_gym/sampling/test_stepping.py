from collections import Counter

import numpy as np
import pytest

from aoi_gym import Network, RelaySystem
from aoi_gym.sampling.stepping import stepper_for
from systems import KINDS, random_actions

COPIES = 20_000


@pytest.mark.parametrize("kind", KINDS)
def test_each_source_ends_its_slot_with_the_chances_of_its_own_outcomes(kind):
    system = KINDS[kind]
    layout = system.layout
    stepper = stepper_for([system])
    rng = np.random.default_rng(0)
    state = layout.start
    for action in random_actions(system, rng, 6):
        step = stepper.step(np.tile(state, (COPIES, 1)), np.array([action] * COPIES), rng)
        mean_cost = 0
        for index, source in enumerate(system.sources):
            own_state = tuple(state[layout.columns(index)].tolist())
            outcomes = source.outcomes(own_state, int(layout.own_actions(action)[0, index]))
            seen = Counter(map(tuple, step.states[:, layout.columns(index)].tolist()))
            assert seen == pytest.approx({each.state: each.chance * COPIES for each in outcomes}, abs=0.015 * COPIES)
            mean_cost += layout.shares[index] * sum(each.chance * each.cost for each in outcomes)
        assert step.costs.mean() == pytest.approx(mean_cost, abs=0.05)
        state = step.states[0]


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_that_does_not_move_draws_no_random_numbers(kind):
    system = KINDS[kind]
    states = np.tile(system.layout.start, (3, 1))
    actions = random_actions(system, np.random.default_rng(0), 3)
    moving = np.array([True, False, True])
    with_pause = np.random.default_rng(1)
    without = np.random.default_rng(1)
    all_three = stepper_for([system]).step(states, actions, with_pause, moving)
    two = stepper_for([system]).step(states[moving], actions[moving], without)
    assert (all_three.states[moving] == two.states).all()
    assert with_pause.random() == without.random()


def test_ages_past_32_bits_are_observed():
    step = stepper_for([Network([RelaySystem(1)])]).step(
        np.array([[0, 1, 2**40 - 1]]), np.array([2]), np.random.default_rng(0)
    )
    assert step.observations.tolist() == [[0, 2, 2**40]]
