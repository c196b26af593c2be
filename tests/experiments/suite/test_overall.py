import numpy as np
import pytest

from aoi_experiments.suite.overall import overall_of


def test_the_score_is_the_mean_of_the_middle_half_of_all_runs():
    assert overall_of([[0, 0.5, 0.9, 1], [0.1, 0.6, 0.8, 1]]).score == pytest.approx((0.5 + 0.6 + 0.8 + 0.9) / 4)


def test_one_seed_gives_no_interval():
    assert overall_of([[0.5], [0.7]]) == (pytest.approx(0.6), None)


def test_tasks_that_differ_add_no_width_where_their_seeds_agree():
    assert overall_of([[0.2] * 3, [0.9] * 3, [0.5] * 3, [0.6] * 3]).ci95 == pytest.approx((0.55, 0.55))


def test_the_interval_is_that_of_a_bootstrap_written_out():
    rng = np.random.default_rng(1)
    scores = rng.uniform(0, 0.4, (4, 5)) + np.array([[0], [0.2], [0.3], [0.6]])
    drawn = np.take_along_axis(scores[None], rng.integers(5, size=(20_000, 4, 5)), axis=2)
    means = np.sort(drawn.reshape(-1, 20))[:, 5:15].mean(axis=1)
    assert overall_of(scores.tolist()).ci95 == pytest.approx(np.percentile(means, [2.5, 97.5]), abs=0.004)
