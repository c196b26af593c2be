import numpy as np
import pytest

from aoi_gym.policies.features import age_features, age_index, ages_at, cap_of_index


def test_the_features_of_one_state():
    spans = [2, 4, 6, 10]  # s, r − s, d − r and d − s
    squashed = [(span - scale) / (span + scale) for span in spans for scale in (2, 12, 72)]
    assert age_features([2, 6, 12]) == pytest.approx([*squashed, 2 * 4 / 10 - 1, 0, 0, 0])


def test_a_stale_relay_looks_like_one_that_has_what_d_has():
    assert (age_features([1, 900, 5]) == age_features([1, 5, 5])).all()


def test_features_stay_bounded_at_any_age():
    assert np.abs(age_features([[0, 1, 1], [0, 1, 10**15], [10**15] * 3])).max() <= 1


def test_the_index_is_numpys_own_of_the_capped_ages():
    ages = np.random.default_rng(0).integers(12, size=(50, 3))
    capped = np.minimum(ages, 7)
    assert (age_index(ages, 7) == np.ravel_multi_index(capped.T, (8, 8, 8))).all()
    assert (ages_at(age_index(ages, 7), 7) == capped).all()


def test_only_a_cube_is_the_size_of_an_index():
    assert [cap_of_index(size) for size in (8, 1000, 1001**3, 999, 0)] == [1, 9, 1000, None, None]


@pytest.mark.parametrize("encode", [age_features, lambda ages: age_index(ages, 5)])
def test_anything_but_three_ages_is_refused(encode):
    with pytest.raises(ValueError, match=r"got shape \(2, 6\)"):
        encode(np.ones((2, 6)))
