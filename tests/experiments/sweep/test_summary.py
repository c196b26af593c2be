import math

import pytest
from scipy import stats

from aoi_agents.scoring import Score
from aoi_experiments.sweep import Cell, summary
from aoi_experiments.sweep.cell import Result
from aoi_gym import Network, RelaySystem

PAIR = Network([RelaySystem()] * 2)


def result(agent, seed, cost, name="pair", ci95=0.1):
    """Over a bound of 10."""
    score = Score(average_aoi=cost, average_cost=cost, gap_percent=10 * cost - 100, gap_ci95=ci95, is_exact=False)
    return Result(Cell(PAIR, agent, seed, 0, {}, name=name), score, seconds=seed)


def test_a_mean_over_seeds_has_students_interval():
    costs = [11, 12, 14.5]
    [means] = summary.over_seeds(summary.lines_of([result("oldest", seed, cost) for seed, cost in enumerate(costs)]))
    interval = stats.ttest_1samp(costs, 0).confidence_interval()
    assert means.columns["average_aoi"] == pytest.approx((12.5, (interval.high - interval.low) / 2))


@pytest.mark.parametrize("scheduler", ["index", "whittle"])
def test_a_line_is_compared_with_the_scheduler_on_its_network_and_seed(scheduler):
    results = [result(scheduler, 0, 10), result(scheduler, 1, 20)]
    results += [result("ppo", 0, 11), result("ppo", 1, 21), result("ppo", 2, 12), result("ppo", 0, 11, name="other")]
    percents = [line.columns.get(f"over_{scheduler}_percent") for line in summary.lines_of(results)]
    assert percents == pytest.approx([0, 0, 10, 5, None, None])


@pytest.mark.parametrize("cost", [0, -1, math.inf])
def test_no_percentage_is_taken_of_a_cost_that_is_not_positive_and_finite(cost):
    _, line = summary.lines_of([result("whittle", 0, cost), result("oldest", 0, 11)])
    assert "over_whittle_percent" not in line.columns


def test_an_agents_line_counts_what_is_infinite_unknown_or_too_short():
    results = [result("ppo", seed, cost) for seed, cost in enumerate([11, 12, math.inf, math.nan])]
    results.append(result("ppo", 4, 13, ci95=math.inf))
    assert summary.by_agent(summary.lines_of(results)) == [
        {
            "agent": "ppo",
            "cells": 5,
            "infinite": 1,
            "unknown_gap": 1,
            "too_short": 1,
            "median_gap_percent": 25,
            "worst_gap_percent": math.inf,
            "median_seconds": 2,
        }
    ]


def test_a_sweep_of_both_kinds_lists_two_sets_of_hyperparameters():
    cells = [Cell(RelaySystem(), "ppo", 0, 0, {"steps": 1}), Cell(PAIR, "ppo", 0, 0, {"steps": 2}, name="pair")]
    assert summary.hyperparameters(cells) == {"ppo": {"steps": 1}, "ppo on networks": {"steps": 2}}
    assert summary.hyperparameters(cells[1:]) == {"ppo": {"steps": 2}}
