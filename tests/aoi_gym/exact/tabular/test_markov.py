import numpy as np
import pytest
from scipy import sparse

from aoi_gym.exact.tabular.markov import long_run_shares


def shares_of(rows):
    return long_run_shares(sparse.csr_array(np.array(rows, float)), lambda: None)


def test_a_long_cycle_shares_the_slots_evenly():
    assert shares_of(np.roll(np.eye(200), 1, axis=1)) == pytest.approx(np.full(200, 1 / 200))


def test_closed_classes_count_by_the_chance_of_ending_in_them():
    rows = [[0.6, 0.1, 0.3, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]]
    assert shares_of(rows) == pytest.approx([0, 0.25, 0.375, 0.375])


def test_a_tiny_share_keeps_its_digits():
    rows = 0.1 * np.eye(60, k=1)
    rows[:, 0] = 1 - rows.sum(axis=1)
    assert shares_of(rows)[-1] == pytest.approx(0.9 * 0.1**59, rel=1e-6, abs=0)
