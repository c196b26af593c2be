import numpy as np
import pytest

from aoi_gym import NoOptimumError, RelaySystem, TooLargeError, catalog
from aoi_gym.exact.bounds import custom_subproblem, subproblem_of
from custom_sources import link, resting

RELAY = RelaySystem(0.9, 0.3, 0.8, 0.7, 1)


@pytest.mark.parametrize("price", [0, 3, 100])
def test_a_copy_of_the_relay_has_its_certified_optimum(price):
    custom = subproblem_of(catalog.power_cost(RELAY, 1)).solve(price)
    assert custom.lower == pytest.approx(subproblem_of(RELAY).solve(price).lower, rel=1e-4)


def test_the_answer_does_not_depend_on_earlier_prices():
    source = link(0.6)
    used = subproblem_of(source)
    used.solve(500)
    assert used.solve(7).lower == subproblem_of(source).solve(7).lower


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_prices_scale_with_the_unit_of_cost(unit):
    plain = subproblem_of(link(0.6))
    scaled = subproblem_of(link(0.6, lambda age: unit * age))
    assert scaled.price_scale == pytest.approx(unit * plain.price_scale, rel=1e-4)
    assert scaled.solve(40 * unit).lower == pytest.approx(unit * plain.solve(40).lower, rel=1e-4)


def test_the_rough_rate_is_near_that_of_the_best_cycle():
    assert subproblem_of(link(1)).rough_rate(200) == pytest.approx(1 / 20, rel=0.1)


def test_capped_ages_keep_a_stale_relay_stale():
    solved = subproblem_of(catalog.power_cost(RELAY, 1)).solve(0)
    caps = solved.values.table.caps
    assert caps["r"] < caps["d"]
    assert solved.capped(np.array([[0, 999, 999]])).tolist() == [[0, caps["d"], caps["d"]]]


def test_a_table_that_is_cut_short_gives_a_lower_value_and_its_error(monkeypatch):
    whole = subproblem_of(link(0.2)).solve(10)
    monkeypatch.setattr(custom_subproblem, "ENOUGH_AGES", 15)
    short = subproblem_of(link(0.2)).solve(10)
    assert short.lower < whole.lower
    assert whole.error < 1e-4 < whole.lower / short.lower - 1 < 2 * short.error


def test_a_table_that_is_cut_short_is_refused_where_a_higher_age_can_cost_less(monkeypatch):
    monkeypatch.setattr(custom_subproblem, "ENOUGH_AGES", 15)
    with pytest.raises(TooLargeError, match="a higher age can cost less"):
        subproblem_of(link(0.1, lambda age: age + 30 * (age < 15))).solve(0)


def test_an_age_that_pays_gets_caps_that_are_high_enough():
    source = resting(lambda rest: 100 * (rest >= 49))
    assert subproblem_of(source).solve(10).lower == pytest.approx(-90 / 50, rel=1e-4)


def test_an_infinite_optimum_names_its_source():
    with pytest.raises(NoOptimumError, match=r"for the source CustomSystem\(.*infinite"):
        subproblem_of(link(0.4, lambda age: 2.0**age)).solve(0)
