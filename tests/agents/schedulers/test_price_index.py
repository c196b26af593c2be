import json
import math
from dataclasses import replace

import numpy as np
import pytest

from aoi_agents import PriceIndex
from aoi_experiments.figures import mixed_network
from aoi_gym import Network, RelaySystem, measure, simulate, solve
from helpers import FIXTURES
from systems import CHARGED


@pytest.mark.parametrize("case", json.loads((FIXTURES / "networks.json").read_text()))
def test_reference_values(case):
    network = Network([RelaySystem(*source) for source in case["sources"]], case["weights"])
    average, ci95 = case["index"]
    run = simulate(network, PriceIndex(network), 400_000, 0)
    assert run.average_aoi == pytest.approx(average, abs=1.5 * math.hypot(run.ci95, ci95))


def test_equal_sources_take_the_trajectory_of_version_0_2():
    """Rounding decides their ties, so this needs the very same price."""
    network = Network([RelaySystem()] * 10)
    assert simulate(network, PriceIndex(network), 50_001, 0).average_aoi == pytest.approx(22.3894862, abs=1e-6)


@pytest.mark.slow
def test_it_is_within_one_percent_of_the_bound_at_a_hundred_sources():
    network = mixed_network(100)
    gap = measure(network, PriceIndex(network), 50_000, 0)
    assert 0 < gap.gap_percent - gap.ci95 < gap.gap_percent + gap.ci95 < 1


def test_it_is_as_good_as_an_index_from_the_solvers_regrets():
    scheduler = PriceIndex(CHARGED)
    weights = np.array(CHARGED.weights)
    solutions = [
        solve(replace(source, transmit_cost=source.transmit_cost + scheduler.price / weight))
        for source, weight in zip(CHARGED.sources, weights, strict=True)
    ]

    def by_regrets(ages):
        regrets = np.stack([best.regret(ages[:, 3 * i : 3 * i + 3]) for i, best in enumerate(solutions)], axis=1)
        gains = (weights[:, None] * (regrets[..., 2:] - regrets[..., :2])).reshape(len(ages), -1)
        return np.where(gains.max(axis=1) > 1e-3 - scheduler.price, gains.argmax(axis=1), 6)

    by_regrets.memoryless = True
    ours, theirs = (measure(CHARGED, each, 100_000, 0) for each in (scheduler, by_regrets))
    assert ours.gap_percent == pytest.approx(theirs.gap_percent, abs=2 * ours.ci95)


@pytest.mark.parametrize("weight", [30, 1000])
def test_it_is_optimal_where_one_source_takes_nearly_every_slot(weight):
    network = Network([RelaySystem(1, 1, 0, 0)] * 2, [1, weight])
    best = min((weight * (1 + 1 / cycle) + (cycle + 1) / 2) / (weight + 1) for cycle in range(2, 100))
    assert simulate(network, PriceIndex(network), 10**5, 0).average_aoi == pytest.approx(best, rel=2e-3)
