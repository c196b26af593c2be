import numpy as np

from aoi_gym.model.custom import ABSENT, StateIndex


def test_states_are_numbered_as_a_dict_would_number_them():
    index = StateIndex(3)
    numbers = {}
    for batch in np.random.default_rng(0).integers(-6, 6, size=(20, 100, 3)) * [1, 2**31, 2**50]:
        expected = [numbers.setdefault(tuple(state), len(numbers)) for state in batch.tolist()]
        assert index.add(batch).tolist() == expected
    assert index.states.tolist() == [list(state) for state in numbers]


def test_finding_adds_nothing():
    index = StateIndex(1)
    index.add(np.array([[5]]))
    assert index.find(np.array([[4], [5]])).tolist() == [ABSENT, 0]
    assert len(index) == 1
