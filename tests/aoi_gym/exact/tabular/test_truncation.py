import pytest

from aoi_gym import TooLargeError, solve
from rules import CLOCKED, link, mortal, threshold_average


def test_a_dear_transmission_does_not_make_silence_look_optimal():
    best = min(threshold_average(threshold, 0.5, 1e4) for threshold in range(1, 1000))
    assert solve(link(price=1e4)).average_cost == pytest.approx(best, rel=1e-5)


def test_a_deadline_far_past_the_first_caps_is_found():
    """On a perfect link, one transmission in 300 slots meets it."""
    system = link(lambda age: age > 300, chance=1, price=20)
    assert solve(system).average_cost == pytest.approx(20 / 300, rel=1e-5)


def test_with_a_bounded_cost_never_sending_can_be_optimal():
    solution = solve(link(lambda age: age > 3, price=5))
    assert solution.average_cost == pytest.approx(1)
    assert solution.policy([[4], [10**6]]).tolist() == [1, 1]


def test_a_reward_far_past_the_first_caps_is_found():
    """Waiting until the age is 100 earns 1,000, which is 10 a slot."""
    system = link(lambda age: -1000 * (age == 100), chance=1)
    assert solve(system).average_cost == pytest.approx(-10, rel=1e-5)


@pytest.mark.parametrize("base", [1.5, 1.8])
def test_a_cost_that_grows_nearly_as_fast_as_its_chance_falls(base):
    assert solve(link(lambda age: base**age)).average_cost == pytest.approx(base / (2 - base), rel=1e-5)


def test_an_age_that_costs_nothing_keeps_a_small_cap():
    solution = solve(CLOCKED)
    assert solution.average_cost == pytest.approx(2, rel=1e-6)
    assert solution.caps["first"] > 20


def test_an_optimum_that_rounding_would_spoil_is_refused():
    with pytest.raises(TooLargeError, match="too rare"):
        solve(mortal(1e-12))
