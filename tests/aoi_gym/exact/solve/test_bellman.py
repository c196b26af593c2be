import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_experiments.speed.generic_mdp import capped_model
from aoi_gym import RelaySystem, evaluate, solve
from aoi_gym.exact.solve.bellman import solve_optimistic, solve_pessimistic
from aoi_gym.exact.solve.solver import TablePolicy
from aoi_gym.exact.solve.truncation import Caps

COSTS = st.sampled_from([0.0, 0.0, 0.7, 6.0])


@settings(max_examples=8)
@given(st.builds(RelaySystem, *[st.floats(0.6, 1)] * 4, COSTS))
def test_the_sweep_agrees_with_value_iteration_on_the_one_slot_rule(system):
    states, matrices = capped_model(system, 28)
    values, costs = np.zeros(len(states)), (system.transmit_cost, system.transmit_cost, 0)
    for _ in range(600):
        step = (
            states[:, 2] + np.min([c + matrix @ values for c, matrix in zip(costs, matrices, strict=True)], 0) - values
        )
        values += (step - step[0]) / 2
    assert solve(system).average_cost == pytest.approx(step[0], abs=1e-6)


@pytest.mark.parametrize("system", [RelaySystem(), RelaySystem(0.4, 0.3, 0.2, 0.7, 3), RelaySystem(0.7, 0, 0.6, 0.7)])
@pytest.mark.parametrize("caps", [Caps(3, 5, 40), Caps(12, 12, 14), Caps(6, 16, 24), Caps(2, 30, 40)])
def test_both_bounds_hold_even_with_caps_far_too_small(system, caps):
    optimistic = solve_optimistic(system, caps, guess=5.0, tolerance=1e-9)
    pessimistic, actions = solve_pessimistic(system, caps, optimistic, tolerance=1e-9)
    best = solve(system)
    assert optimistic.value < best.upper
    assert best.lower < evaluate(system, TablePolicy(system, actions)).average_cost < pessimistic.value
