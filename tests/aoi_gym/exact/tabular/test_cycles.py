import numpy as np
from scipy import sparse

from aoi_gym.exact.tabular.cycles import relative_values, swept_shares

AGES = 300


def long_cycle():
    """An age that climbs to 280, and then drops to 0 or 1 with the chance 0.8 in each slot."""
    chain = np.zeros((AGES, AGES))
    for age in range(AGES):
        drops = 0.8 if age >= 280 else 0.0
        chain[age, :2] += drops / 2
        chain[age, min(age + 1, AGES - 1)] += 1 - drops
    return chain


def test_the_values_of_a_long_cycle_level_its_residuals():
    chain = long_cycle()
    costs = np.arange(AGES, dtype=float)
    h = relative_values(sparse.csr_array(chain), costs)
    assert h[0] == 0
    assert np.ptp(costs + chain @ h - h) < 2e-3 * np.ptp(costs)


def test_two_closed_classes_with_different_averages_have_no_values():
    assert relative_values(sparse.eye_array(2, format="csr"), np.array([1.0, 2.0])) is None


def test_a_few_sweeps_find_the_stationary_shares_of_a_long_cycle():
    chain = long_cycle()
    shares = np.ones(AGES)
    for _ in range(40):
        shares = swept_shares(sparse.csr_array(chain.T), shares)
    np.testing.assert_allclose(shares @ chain, shares, rtol=1e-9)
    assert shares.min() > 0
