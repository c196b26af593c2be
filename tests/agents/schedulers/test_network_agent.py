import pickle

import numpy as np
import pytest

from aoi_agents import MaxWeight, OldestFirst, PriceIndex, Randomized, Whittle
from aoi_gym import Network, RelaySystem, measure, simulate
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling import run_policy
from systems import CHARGED, KINDS, SENSOR

each_scheduler = pytest.mark.parametrize("kind", [OldestFirst, Randomized, MaxWeight, PriceIndex, Whittle])
each_sure_scheduler = pytest.mark.parametrize("kind", [OldestFirst, MaxWeight, PriceIndex, Whittle])


@each_scheduler
@pytest.mark.parametrize("network", [CHARGED, KINDS["channels"]])
def test_it_plays_compiled_as_it_does_when_asked(kind, network):
    scheduler = kind(network)
    slots = next(run_policy(network, CheckedPolicy(scheduler, network), 1000, 0).stretches)
    answers = scheduler(slots.before[:, 0])
    actions = slots.actions[:, 0]
    if kind is Randomized:
        assert (np.take_along_axis(answers, actions[..., None], axis=-1) > 0).all()
    else:
        np.testing.assert_array_equal(answers, actions)


@each_sure_scheduler
def test_the_channels_go_to_the_oldest_of_equal_sources(kind):
    network = Network([RelaySystem(1, 0.5, 0, 0)] * 4, channels=2)
    assert kind(network)([0, 3, 3, 0, 7, 7, 0, 1, 1, 0, 9, 9]).tolist() == [6, 2]


@each_sure_scheduler
def test_a_channel_that_nobody_needs_is_silent(kind):
    network = Network([RelaySystem(0.5, 0.5, 0, 0)] * 2, channels=3)
    assert kind(network)([3, 3, 3, 0, 7, 7]).tolist() == [2, 4, 4]


@each_sure_scheduler
@pytest.mark.parametrize("lag", [1, 10**6])
def test_a_source_with_no_direct_link_is_not_left_with_an_old_update_at_its_relay(kind, lag):
    assert kind(CHARGED)([0, 10**6 + 1 - lag, 10**6 + 1, 0, 50, 50, 0, 1, 50]) in (0, 1)


@each_scheduler
def test_a_pickled_scheduler_decides_alike(kind):
    scheduler = kind(CHARGED)
    ages = np.sort(np.random.default_rng(0).integers(1, 30, (50, 3, 3))).reshape(50, 9)
    answers = scheduler(ages)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(scheduler))(ages), answers)


@pytest.mark.parametrize("kind", [OldestFirst, Randomized, MaxWeight, PriceIndex])
def test_one_that_cannot_play_a_custom_source_says_why(kind):
    with pytest.raises(ValueError, match=r"custom source 'buoy', since it reads .*; Whittle can"):
        kind(Network([RelaySystem(), SENSOR], names=["mast", "buoy"]))


@each_scheduler
def test_a_source_with_no_route_is_refused(kind):
    with pytest.raises(ValueError, match="source 'deaf'"):
        kind(Network([RelaySystem(), RelaySystem(1, 0, 0, 1)], names=["fine", "deaf"]))


@each_scheduler
@pytest.mark.parametrize("run", [simulate, measure])
@pytest.mark.parametrize("size", [1, 4])
def test_a_scheduler_for_another_number_of_sources_is_refused(kind, run, size):
    with pytest.raises(ValueError, match=f"takes ages of shape .n, {3 * size}."):
        run(Network([RelaySystem(1, 1)] * 2), kind(Network([RelaySystem(1, 1)] * size)), 1000)


def test_a_scheduler_for_another_number_of_channels_is_refused():
    with pytest.raises(ValueError, match="channels=1, but the system has channels=2"):
        simulate(KINDS["channels"], MaxWeight(CHARGED), 1000)


def test_a_negative_age_is_refused():
    with pytest.raises(ValueError, match="from 0 up, got -1"):
        MaxWeight(CHARGED)([-1, 1, 1] * 3)
