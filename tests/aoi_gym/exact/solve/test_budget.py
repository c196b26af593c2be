import math

import numpy as np
import pytest

import reference
from aoi_gym import RelaySystem, evaluate, solve

DEFAULT = RelaySystem()


@pytest.mark.parametrize(("system", "budget", "optimum"), reference.BUDGETS)
def test_budgets(system, budget, optimum):
    best = solve(system, budget=budget)
    result = evaluate(system, best.policy)
    assert best.average_aoi == pytest.approx(optimum, abs=1e-3)
    assert best.lower <= result.average_aoi <= best.upper <= best.lower * (1 + 1e-6)
    assert budget - 1e-6 < result.transmit_rate <= budget + 1e-10


@pytest.mark.parametrize("budget", [0.9, 0.23])
def test_a_budget_on_one_link_mixes_two_age_thresholds(budget):
    link, threshold = 0.5, np.arange(30, 0, -1)
    cycle = threshold - 1 + 1 / link
    averages = (cycle**2 + (1 - link) / link**2 + cycle) / (2 * cycle)
    expected = np.interp(budget, 1 / link / cycle, averages)
    assert solve(RelaySystem(1, link, 0, 0), budget=budget).average_aoi == pytest.approx(expected, rel=1e-6)


def test_a_slack_budget_changes_nothing():
    assert solve(DEFAULT, budget=1).average_aoi == pytest.approx(solve(DEFAULT).average_aoi)


@pytest.mark.parametrize("budget", [0, 1.5, math.nan])
def test_a_bad_budget_is_refused(budget):
    with pytest.raises(ValueError, match="budget"):
        solve(DEFAULT, budget=budget)
