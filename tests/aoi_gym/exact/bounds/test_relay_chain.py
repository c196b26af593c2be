import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import Network, RelaySystem, solve
from aoi_gym.exact.bounds.joint_table import JointTable
from aoi_gym.exact.bounds.relay_chain import RelayChain
from helpers import SYSTEMS


def dense(spread, chain):
    """The distributions as a matrix."""
    matrix = np.zeros((len(spread.starts) - 1, len(chain.states)))
    np.add.at(matrix, (np.repeat(np.arange(len(matrix)), np.diff(spread.starts)), spread.rows), spread.chances)
    return matrix


def own_optimum(source, usual_age, rarity):
    table = JointTable(Network([source]), [RelayChain(source, usual_age, rarity)])
    table.iterate(1e9)
    return table.lower


def test_a_state_of_the_grid_stands_for_itself():
    chain = RelayChain(RelaySystem(0.5), 8, 0.05)
    np.testing.assert_array_equal(dense(chain.spread(chain.states), chain), np.eye(len(chain.states)))


def test_rounding_keeps_the_mean_ages():
    chain = RelayChain(RelaySystem(0.3), 12, 0.5)
    ages = np.array([(s, r, d) for d in range(1, 9) for r in range(1, d + 1) for s in range(min(r, 4) + 1)])
    matrix = dense(chain.spread(ages), chain)
    assert (matrix > 0).sum(axis=1).max() == 8
    np.testing.assert_allclose(matrix @ chain.states, ages)


def test_ages_past_the_grid_are_rounded_down():
    chain = RelayChain(RelaySystem(), 6, 0.05)
    ages = np.array([(0, 5, 10**9), (10**6, 10**7, 10**7), (3, 10**5, 10**5 + 1)])
    matrix = dense(chain.spread(ages), chain)
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    assert (matrix @ chain.states <= ages + 1e-9).all()


@given(SYSTEMS.filter(lambda system: system.can_deliver), st.sampled_from(range(3)))
def test_a_step_follows_the_one_slot_rule(source, action):
    source = source.with_setting("transmit_cost", 0.7)
    chain = RelayChain(source, 6, 0.1)
    for state in [(0, 1, 1), (2, 2, 9), (1, 7, 4), (3, 40, 1000)]:
        chances, afters, costs = map(np.array, zip(*source.outcomes(state, action), strict=True))
        cost, spread = chain.step(np.array([state]), np.array([action]))
        assert cost == pytest.approx(chances @ costs)
        np.testing.assert_allclose(dense(spread, chain)[0], chances @ dense(chain.spread(afters), chain), atol=1e-12)


@settings(max_examples=15)
@given(
    SYSTEMS.filter(lambda system: system.can_deliver),
    st.sampled_from([0, 2, 30]),
    st.sampled_from([1, 5, 100]),
    st.sampled_from([3, 0.1, 0.003]),
)
def test_any_grid_gives_a_lower_bound(source, transmit_cost, usual_age, rarity):
    source = source.with_setting("transmit_cost", transmit_cost)
    assert own_optimum(source, usual_age, rarity) <= solve(source, tolerance=1e-4).upper


@pytest.mark.parametrize("source", [RelaySystem(), RelaySystem(0.4, 0, 0.6, 0.7, 5), RelaySystem(0.3, 0.5, 0.9, 0.2)])
def test_a_fine_grid_gives_the_optimum(source):
    optimum = solve(source).average_cost
    assert own_optimum(source, optimum, 1e-5) == pytest.approx(optimum, rel=1e-4)
