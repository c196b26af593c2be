import numpy as np
import pytest

from aoi_agents.learning.general.auction import guarded_actions, hold_auction
from aoi_agents.learning.general.views import Viewer
from aoi_gym import Network, RelaySystem


def best_total(bids, channels):
    return np.sort(bids.clip(0))[::-1][:channels].sum()


@pytest.mark.parametrize("channels", [1, 3, 9])
def test_a_price_is_what_the_others_lose_by_one_channel(channels):
    bids = np.random.default_rng(0).normal(size=(50, 6))
    auction = hold_auction(bids, channels, np.zeros(50, np.intp))
    for row, wins, prices in zip(bids, auction.wins, auction.of_rivals(bids), strict=True):
        assert row[wins].sum() == pytest.approx(best_total(row, channels))
        for source in range(6):
            others = np.delete(row, source)
            assert prices[source] == pytest.approx(best_total(others, channels) - best_total(others, channels - 1))


def test_a_channel_that_must_be_used_goes_to_the_best_source_that_can_send():
    bids = np.array([[-np.inf, -3, -2]])
    assert hold_auction(bids, 2, np.array([1])).wins.tolist() == [[False, False, True]]


def test_the_guard_serves_every_route_of_sources_that_never_bid_ever_more_rarely():
    network = Network([RelaySystem(transmit_cost=1)] * 2)
    viewer = Viewer(network, patience=5, remembered_uses=0)
    ages = np.array([[0, 1, d] * 2 for d in range(2, 402)])
    view = viewer.view(viewer.fields(ages), network.action_masks(ages), viewer.memory.empty(len(ages)))
    own = guarded_actions(viewer, view, np.full((len(ages), 2), -1.0), np.zeros((len(ages), 2), np.int64))
    actions = viewer.actions(own)
    assert set(actions) == {0, 1, 2, 3, 4}
    assert ages[actions != 4, 2].tolist() == [root**2 for root in range(4, 21)]
