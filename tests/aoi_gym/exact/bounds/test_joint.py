import pytest

from aoi_gym import Network, RelaySystem
from aoi_gym.exact.bounds import joint
from aoi_gym.exact.bounds.joint import joint_optimum
from aoi_gym.exact.bounds.relaxation import PriceSearch
from custom_sources import link, periodic, resting
from joint_reference import brute_force_optimum
from systems import SENSOR


def deadline(slots):
    return link(1, lambda age: age > slots)


SETTLING = {
    "a battery beside a relay": (Network([SENSOR, RelaySystem(1, 0.8, 0, 0)], [2, 1]), [30, 12]),
    "two channels": (Network([link(0.9, lambda age: age**2), link(0.8), link(0.7)], channels=2), [14] * 3),
    "deadlines that cannot all be met": (Network([deadline(2), deadline(3), deadline(9)]), [4, 5, 11]),
    "deadlines that can": (Network([deadline(3)] * 3), [5] * 3),
    "negative costs": (Network([link(0.7, lambda age: age - 10)] * 2), [25] * 2),
    "an age that pays": (Network([resting(lambda rest: 1 - 0.7**rest)] * 3), [12] * 3),
}


@pytest.mark.parametrize("name", SETTLING)
def test_a_settled_table_has_the_optimum_of_brute_force(name):
    network, caps = SETTLING[name]
    table, has_settled = joint_optimum(PriceSearch(network))
    assert has_settled
    assert table.lower == pytest.approx(brute_force_optimum(network, caps), rel=5e-4, abs=1e-6)


def test_a_light_relay_gets_room_for_its_long_waits():
    weights = [1, 278]
    table, has_settled = joint_optimum(PriceSearch(Network([RelaySystem(1, q, 0, 0) for q in (0.6, 1)], weights)))
    assert has_settled
    assert table.lower == pytest.approx(brute_force_optimum(Network([link(0.6), link(1)], weights), [120, 40]), 5e-4)


@pytest.mark.parametrize(("offset", "optimum"), [(0, 3), (1, 2.5)])
def test_periodic_sources_keep_the_offset_that_they_start_with(offset, optimum):
    table, has_settled = joint_optimum(PriceSearch(Network([periodic(4), periodic(4, offset)])))
    assert (table.lower, has_settled) == (pytest.approx(optimum, rel=1e-4), True)


def test_a_table_that_ends_before_a_deadline_has_not_settled():
    table, has_settled = joint_optimum(PriceSearch(Network([deadline(2), deadline(3), deadline(100)])))
    assert (table.lower, has_settled) == (0, False)  # the optimum is 1/300


def test_a_table_that_is_too_small_gives_a_bound_between_the_price_bound_and_the_optimum(monkeypatch):
    monkeypatch.setattr(joint, "MAX_JOINT_STATES", 10_000)
    search = PriceSearch(Network([RelaySystem(1)] * 2))
    table, has_settled = joint_optimum(search)
    assert not has_settled
    assert search.best.value < table.lower < 6.587


def test_many_sources_get_no_table():
    assert joint_optimum(PriceSearch(Network([RelaySystem(1, 1, 0, 0)] * 9))) is None
