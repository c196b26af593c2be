import pytest

from aoi_gym import CustomSystem, NoOptimumError, solve
from rules import SEND, TWO, Link, Moded, link, queue


def lost_for_good(state, action, coin):
    age = 1 if action == SEND and state.age < 300 and coin(0.8) else state.age + 1
    return Link(age), age


INFINITE = {
    "3 to the age": link(lambda age: 3.0**age),
    "2 to the age": link(lambda age: 2**age),
    "a dead link": link(chance=0),
    "an overloaded queue": queue(0.8),
    "a link that is lost at a rare age": CustomSystem(lost_for_good, Link(), TWO, ages=["age"]),
}


@pytest.mark.parametrize("name", INFINITE)
def test_an_infinite_optimum_is_reported_as_that(name):
    with pytest.raises(NoOptimumError, match="the optimum is infinite.*'age'"):
        solve(INFINITE[name])


def test_a_reward_in_place_of_the_cost_is_pointed_out():
    with pytest.raises(NoOptimumError, match="minus infinite.*minus the reward"):
        solve(link(lambda age: -age))


def test_a_reset_at_one_single_age_keeps_the_optimum_finite():
    def slot(state, action, coin):
        age = 1 if state.age == 100 else state.age + 1
        return Link(age), age

    assert solve(CustomSystem(slot, Link(), TWO, ages=["age"])).average_cost == pytest.approx(50.5)


def test_a_delivery_that_takes_a_long_preparation_keeps_the_optimum_finite():
    """A try needs 20 waits in a row, so a cycle is 21 slots times a geometric number with the mean 2."""

    def slot(state, action, coin):
        age = 1 if action == SEND and state.mode == 20 and coin(0.5) else state.age + 1
        return Moded(age, 0 if action == SEND else min(state.mode + 1, 20)), age

    system = CustomSystem(slot, Moded(), TWO, ages=["age"])
    assert solve(system).average_cost == pytest.approx((21 * 3 + 1) / 2, rel=1e-5)
