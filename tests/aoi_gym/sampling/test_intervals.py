import math

import numpy as np
import pytest
from scipy import stats

from aoi_gym.sampling import BatchMeans, student_interval

VALUES = np.random.default_rng(0).normal(size=(3200, 40))


def test_the_interval_is_students():
    values = VALUES[0, :7]
    assert student_interval(values) == pytest.approx(stats.t.ppf(0.975, 6) * stats.sem(values))


def test_one_value_has_no_interval():
    assert student_interval([1.0]) == math.inf


def test_equal_values_have_no_spread():
    assert student_interval([0.1] * 7) == 0


@pytest.mark.parametrize("copies", [1, 3, 40])
def test_it_does_not_matter_how_the_values_arrive(copies):
    at_once = BatchMeans(copies)
    at_once.add(VALUES[:, :copies])
    in_parts = BatchMeans(copies)
    for part in np.array_split(VALUES[:, :copies], 37):
        in_parts.add(part)
    assert in_parts.estimate() == pytest.approx(at_once.estimate())


def test_a_known_length_gives_32_equal_batches():
    series = BatchMeans(1, length=3200)
    series.add(VALUES[:, :1])
    means = VALUES[:, 0].reshape(32, 100).mean(axis=1)
    assert series.estimate() == pytest.approx((means.mean(), student_interval(means)))


def test_each_of_many_copies_is_a_batch():
    series = BatchMeans(40)
    series.add(VALUES)
    assert series.estimate() == pytest.approx((VALUES.mean(), student_interval(VALUES.mean(axis=0))))
