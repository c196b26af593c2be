import numpy as np

from aoi_gym import Network, RelaySystem
from systems import BLIND_SENSOR, SENSOR

MIXED = Network([SENSOR, RelaySystem(), BLIND_SENSOR, SENSOR], channels=2).layout


def test_the_sources_fields_stand_side_by_side():
    assert MIXED.start.tolist() == [1, 0, 0, 1, 1, 1, 0, 1, 0]
    assert MIXED.observed.tolist() == [0, 1, 2, 3, 4, 5, 7, 8]
    assert np.flatnonzero(MIXED.is_age).tolist() == [0, 2, 3, 4, 5, 7]


def test_the_transmissions_are_numbered_source_by_source():
    assert (MIXED.silence, MIXED.sender.tolist()) == (5, [0, 1, 1, 2, 3, 4])
    assert MIXED.own_actions(np.array([[2, 4], [5, 5]])).tolist() == [[1, 1, 1, 0], [1, 2, 1, 1]]


def test_where_a_source_is_named_twice_the_first_counts():
    assert MIXED.own_actions(np.array([[1, 2], [2, 1]]))[:, 1].tolist() == [0, 1]


def test_equal_sources_are_grouped():
    assert [group.members.tolist() for group in MIXED.groups] == [[0, 3], [1], [2]]
