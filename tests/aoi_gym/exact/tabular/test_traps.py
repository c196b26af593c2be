import pytest

from aoi_gym import CustomSystem, TooLargeError, evaluate, solve
from rules import SEND, TWO, Flagged, always, mortal


def test_a_failure_at_a_rare_age_decides_a_policys_average():
    assert evaluate(mortal(1, from_age=200), always).average_cost == pytest.approx(20)


def test_the_optimum_before_such_a_failure_is_not_passed_off_as_the_long_run():
    with pytest.raises(TooLargeError, match="too rare"):
        solve(mortal(1, from_age=200))


def test_a_rare_mode_with_a_way_back_does_not_raise_the_caps():
    def slot(state, action, coin):
        age = 1 if action == SEND and coin(0.5) else state.age + 1
        return Flagged(age, age > 10**5), age

    assert solve(CustomSystem(slot, Flagged(), TWO, ages=["age"])).average_cost == pytest.approx(2, rel=1e-6)
