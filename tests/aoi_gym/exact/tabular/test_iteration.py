import pytest

from aoi_gym.exact.tabular import Explorer, iterate
from rules import FROM_PAPERS, by_linear_program, link, threshold_average


@pytest.mark.parametrize("name", ["harq", "time division", "reward"])
def test_the_bounds_hold_the_tables_optimum(name):
    values = iterate(Explorer(FROM_PAPERS[name]).table({"age": 9}))
    assert values.lower - 1e-9 <= by_linear_program(FROM_PAPERS[name], 9) <= values.upper + 1e-9
    assert values.upper - values.lower < 1e-6


def test_a_price_falls_on_each_action_but_the_last():
    best = min(threshold_average(threshold, 0.5, 7) for threshold in range(1, 20))
    assert iterate(Explorer(link()).table({"age": 50}), price=7).optimum == pytest.approx(best)
