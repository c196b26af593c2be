import math
import pickle

import numpy as np
import pytest

from aoi_gym import CustomSystem, NoOptimumError, evaluate, solve
from rules import FORK, FROM_PAPERS, TWO, Link, by_linear_program, link, mortal, threshold_average
from systems import BLIND_SENSOR, SENSOR


def test_the_example_has_its_reference_value():
    solution = solve(SENSOR)
    assert solution.average_cost == pytest.approx(2.90639, abs=1e-5)
    assert solution.lower <= solution.average_cost <= solution.upper


@pytest.mark.parametrize("name", FROM_PAPERS)
def test_the_optimum_is_that_of_a_linear_program(name):
    system = FROM_PAPERS[name]
    cap = 25 if len(system.ages) > 1 else 80
    assert solve(system).average_cost == pytest.approx(by_linear_program(system, cap), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e15])
def test_the_scale_of_the_costs_does_not_matter(unit):
    best = min(threshold_average(threshold, 0.5, 5) for threshold in range(1, 20))
    system = link(lambda age: unit * age, price=5 * unit)
    assert solve(system).average_cost / unit == pytest.approx(best, rel=1e-6)


def test_a_huge_penalty_on_an_unused_action_costs_no_accuracy():
    def slot(state, action, coin):
        age = 1 if action == 0 and coin(0.3) else state.age + 1
        return Link(age), age if action == 0 else 1e18

    system = CustomSystem(slot, Link(), ["send", "forbidden", "forbidden too"], ages=["age"])
    assert solve(system).average_cost == pytest.approx(1 / 0.3, rel=1e-5)


def test_an_absorbing_state_that_no_policy_avoids_sets_the_optimum():
    assert solve(mortal(1e-3)).average_cost == pytest.approx(20)


def test_an_optimum_that_depends_on_the_start_is_reported_as_that():
    with pytest.raises(NoOptimumError, match=r"depends on the start.*at most 2 .*mode=1.*at least 4 .*mode=2"):
        solve(FORK)


@pytest.mark.parametrize("offset", [2, 5])
def test_an_optimum_of_0_or_below_has_a_gap_in_units_of_cost_only(offset):
    solution = solve(link(lambda age: age - offset))
    assert math.isnan(solution.gap_percent(1.0))
    assert solution.gap_cost(1.0) == pytest.approx(offset - 1, abs=1e-5)


def test_an_average_within_the_accuracy_of_evaluate_has_no_negative_gap():
    solution = solve(SENSOR)
    assert solution.gap_percent(solution.lower * (1 - 5e-6)) == 0
    assert solution.gap_percent(solution.lower * (1 - 1e-3)) < 0


def test_hidden_fields_make_it_a_bound():
    assert solve(SENSOR).is_optimum
    assert not solve(BLIND_SENSOR).is_optimum
    assert "only a lower bound" in repr(solve(BLIND_SENSOR))


def test_the_regret_far_outside_the_table_adds_up_to_the_gap():
    """On a perfect link a threshold of 5,000 makes one cycle, nearly all of it past the cap."""
    solution = solve(link(chance=1))
    ages = np.arange(1, 5001)
    regrets = solution.regret(ages[:, None])[np.arange(5000), np.where(ages < 5000, 1, 0)]
    assert solution.caps["age"] < 50
    assert regrets.mean() == pytest.approx(ages.mean() - 1)


def test_within_the_caps_the_best_action_has_no_regret():
    regrets = solve(SENSOR).regret([(age, battery) for age in range(1, 10) for battery in range(1, 5)])
    assert regrets.min(axis=1) == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("states", [[1], [[1.5, 2]], [[1, 2, 3]], "ab", [[math.nan, 1]]])
def test_what_is_no_state_has_no_regret(states):
    with pytest.raises(ValueError, match=r"rows of whole numbers for all of \('age', 'battery'\)"):
        solve(SENSOR).regret(states)


def test_a_solution_is_remembered():
    assert solve(SENSOR) is solve(pickle.loads(pickle.dumps(SENSOR)))


def test_a_solution_can_be_pickled():
    solution = pickle.loads(pickle.dumps(solve(SENSOR)))
    assert evaluate(SENSOR, solution.policy).average_cost == pytest.approx(2.90639, abs=1e-5)


def test_a_rule_whose_parameter_has_changed_does_not_get_the_old_solution():
    settings = {"chance": 0.5}

    def slot(state, action, coin):
        age = 1 if action == 0 and coin(settings["chance"]) else state.age + 1
        return Link(age), age

    system = CustomSystem(slot, Link(), TWO, ages=["age"])
    assert solve(system).average_cost == pytest.approx(2)
    settings["chance"] = 0.25
    with pytest.raises(ValueError, match="make a new CustomSystem"):
        solve(system)
    assert solve(CustomSystem(slot, Link(), TWO, ages=["age"])).average_cost == pytest.approx(4, rel=1e-5)
