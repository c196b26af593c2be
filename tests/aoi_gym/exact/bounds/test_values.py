from dataclasses import replace

import numpy as np
import pytest

from aoi_gym import RelaySystem, solve
from aoi_gym.exact.bounds import subproblem_of
from aoi_gym.exact.bounds.relay_subproblem import RelayValues

PRICE = 6.0


def test_the_action_values_differ_as_the_solvers_regrets_do():
    source = RelaySystem()
    ages = np.array([(s, r, d) for d in range(1, 12) for r in range(1, min(d, 5) + 1) for s in range(min(r, 2) + 1)])
    values = subproblem_of(source).solve(PRICE).action_values(ages)
    regrets = solve(replace(source, transmit_cost=PRICE)).regret(ages)
    np.testing.assert_allclose(values - values.min(axis=1, keepdims=True), regrets, atol=0.02)


@pytest.mark.parametrize("source", [RelaySystem(transmit_cost=1), RelaySystem(0.5, 0.6, 0.9, 0.3)])
@pytest.mark.parametrize("state", [(0, 1, 1), (2, 2, 9), (1, 7, 4), (3, 400, 1000)])
@pytest.mark.parametrize("action", range(3))
def test_a_shaped_cost_takes_its_expectation_by_the_one_slot_rule(source, state, action):
    solved = subproblem_of(source).solve(PRICE)

    def h(ages):
        return solved.action_values(np.array([ages])).min()

    expected = sum(chance * (cost + h(after)) for chance, after, cost in source.outcomes(state, action)) - h(state)
    shaped = RelayValues([solved], np.ones(1)).shaped_costs(np.array([state]), np.array([[action]]))
    assert shaped == pytest.approx(expected + PRICE * (action != 2))
