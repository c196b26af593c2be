import numpy as np
import pytest

from aoi_agents.learning.general.views import Viewer
from aoi_gym import Network, RelaySystem
from systems import KINDS, SENSOR, random_actions


@pytest.mark.parametrize("system", KINDS.values(), ids=KINDS)
def test_own_actions_are_put_together_as_the_layout_takes_them_apart(system):
    viewer = Viewer(system, 200, 2)
    layout = system.layout
    own = layout.own_actions(random_actions(system, np.random.default_rng(0), 50))
    padded = np.where(own == layout.own_silence, viewer.silence, own)
    assert np.array_equal(layout.own_actions(viewer.actions(padded)), own)


def test_unlike_sources_get_rows_of_one_shape():
    network = Network([SENSOR, RelaySystem()])
    viewer = Viewer(network, 200, 2)
    states = np.array([[7, 2, 0, 9, 4]])
    view = viewer.view(viewer.fields(states), network.action_masks(states), viewer.memory.empty(1))
    assert view.fields.tolist() == [[[7, 0, 0, 2], [0, 4, 4, 0]]]  # the stale r counts as d
    assert view.allowed.tolist() == [[[True, False, True], [True, False, True]]]


def test_an_age_that_grows_for_ever_leaves_the_features_where_training_had_them():
    viewer = Viewer(SENSOR, 200, 2)
    old, older = viewer.view(viewer.fields(np.array([[1000, 1], [10**9, 1]])), None, viewer.memory.empty(2)).features
    assert np.array_equal(old, older)
