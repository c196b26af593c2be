import pickle

import numpy as np
import pytest

from aoi_gym import Network, RelaySystem
from aoi_gym.model import Outcome, System, copies_by_system, pick, require_route
from systems import CHARGED, KINDS, SENSOR


@pytest.mark.parametrize("kind", KINDS)
def test_a_pickled_system_equals_its_original(kind):
    system = KINDS[kind]
    assert system.layout.width
    assert {system: "found"}[pickle.loads(pickle.dumps(system))] == "found"


def test_silence_is_useful_on_the_channels_that_no_source_needs():
    network = Network([RelaySystem()] * 3, channels=3)
    two_have_news = [0, 5, 5, 2, 2, 2, 0, 1, 4]
    masks = network.action_masks(two_have_news).reshape(3, 7)
    assert (masks[:, :6] == [True, False, False, False, True, True]).all()
    assert masks[:, 6].tolist() == [False, False, True]


def test_a_mixed_network_asks_each_source_for_its_masks():
    masks = Network([SENSOR, RelaySystem()]).action_masks([[3, 0, 0, 1, 4], [3, 1, 2, 2, 2]])
    assert masks.tolist() == [[False, True, True, False], [True, False, False, True]]


def test_the_quick_masks_of_relays_are_the_plain_ones():
    lags = np.random.default_rng(0).integers(3, size=(200, 3, 3))
    states = np.stack([lags[..., 0], lags[..., 0] + lags[..., 1], lags[..., 0] + lags[..., 2]], axis=-1).reshape(-1, 9)
    for quick, plain in zip(
        CHARGED._useful_transmissions(states), System._useful_transmissions(CHARGED, states), strict=True
    ):
        assert (quick == plain).all()


@pytest.mark.parametrize(("uniform", "cost"), [(0, 1), (0.2499, 1), (0.25, 2), (0.9999999, 2)])
def test_a_uniform_number_picks_an_outcome(uniform, cost):
    assert pick([Outcome(0.25, (), 1), Outcome(0.7499, (), 2)], uniform).cost == cost


def test_equal_systems_share_their_copies():
    found = copies_by_system([RelaySystem(), RelaySystem(p=1), RelaySystem()])
    assert {system.p: copies.tolist() for system, copies in found.items()} == {0.8: [0, 2], 1: [1]}


def test_a_source_without_a_route_is_named():
    with pytest.raises(ValueError, match="no optimum: no route leads from source 'deaf'"):
        require_route(Network([RelaySystem(), RelaySystem(1, 0, 0, 1)], names=["fine", "deaf"]), "no optimum")
