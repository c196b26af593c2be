import json
import math
from dataclasses import replace

import numpy as np
import pytest

from aoi_agents import MaxWeight, OldestFirst, PriceIndex, Randomized
from aoi_experiments.figures import mixed_network
from aoi_gym import (
    Network,
    RelaySystem,
    lower_bound,
    measure,
    simulate,
    solve,
)
from helpers import FIXTURES

CASES = json.loads((FIXTURES / "networks.json").read_text())
SCHEDULERS = [OldestFirst, Randomized, MaxWeight, PriceIndex]
CHARGED = Network([RelaySystem(0.5, 0, 0.6, 0.7, 2), RelaySystem(0.4, 0.5, 0.9, 0.1, 8), RelaySystem()], [1, 2, 5])


def network_of(case):
    return Network([RelaySystem(*source) for source in case["sources"]], case["weights"])


@pytest.mark.parametrize("case", CASES)
def test_reference_values(case):
    network = network_of(case)
    bound = lower_bound(network)
    for name, scheduler in {"oldest": OldestFirst, "max_weight": MaxWeight, "index": PriceIndex}.items():
        run = simulate(network, scheduler(network), 400_000, 0)
        assert run.average_aoi == pytest.approx(case[name][0], abs=1.5 * math.hypot(run.ci95, case[name][1]))
    gap = measure(network, PriceIndex(network), 100_000, 0)
    assert gap.gap_percent == pytest.approx(bound.gap_percent(case["index"][0]), abs=1.5 * math.hypot(gap.ci95, 0.1))


def test_the_index_is_within_one_percent_at_a_hundred_sources():
    gap = measure(network := mixed_network(100), PriceIndex(network), 50_000, 0)
    assert 0 < gap.gap_percent - gap.ci95 < gap.gap_percent + gap.ci95 < 1


def test_randomized_without_relays_has_its_closed_form():
    p, p_sd, weights = np.array([(0.5, 1, 0.8), (0.3, 0.6, 0.9), (1, 2, 5)])
    network = Network([RelaySystem(*pair, 0, 0) for pair in zip(p, p_sd, strict=True)], weights)
    run, roots = simulate(network, Randomized(network), 300_000, 0), np.sqrt(weights / p_sd)
    assert run.average_aoi == pytest.approx((weights @ (1 / p - 1) + roots.sum() ** 2) / 8, abs=2 * run.ci95)
    assert run.source_share == pytest.approx(roots / roots.sum(), abs=0.005)
    assert run.average_aoi == pytest.approx(np.average(run.source_aoi, weights=weights))


@pytest.mark.parametrize("kind", SCHEDULERS)
def test_a_scheduler_plays_compiled_as_it_does_when_asked_and_regret_agrees(kind):
    scheduler = kind(CHARGED)
    compiled, asked = (simulate(CHARGED, each, 200_000, 0) for each in (scheduler, lambda ages: scheduler(ages)))
    assert compiled.average_cost == pytest.approx(asked.average_cost, abs=2 * compiled.cost_ci95)
    assert measure(CHARGED, scheduler, 200_000, 0).average_cost == pytest.approx(
        compiled.average_cost, abs=2 * compiled.cost_ci95
    )


@pytest.mark.parametrize("kind", [OldestFirst, MaxWeight, PriceIndex])
@pytest.mark.parametrize("lag", [1, 10**6])
def test_a_source_with_no_direct_link_is_not_left_with_an_old_update_at_its_relay(kind, lag):
    assert kind(CHARGED)([0, 10**6 + 1 - lag, 10**6 + 1, 0, 50, 50, 0, 1, 50]) in (0, 1)


def test_a_starved_source_and_a_short_run_are_reported():
    with pytest.warns(RuntimeWarning, match="stops delivering from source '0'"):
        run = simulate(CHARGED, lambda ages: 2 + 2 * (ages[:, 5] < ages[:, 8]), 50_000, 0)
    assert (run.starved, run.average_aoi, np.isinf(run.source_aoi).tolist()) == ((0,), math.inf, [True, False, False])
    with pytest.warns(RuntimeWarning, match="too short"):
        assert simulate(CHARGED, MaxWeight(CHARGED), 100, 0).ci95 == math.inf


def test_the_index_is_as_good_as_one_from_the_solvers_regrets():
    scheduler, weights = PriceIndex(CHARGED), np.array(CHARGED.weights)
    priced = [
        replace(each, transmit_cost=each.transmit_cost + scheduler.price / weight)
        for each, weight in zip(CHARGED.sources, weights, strict=True)
    ]
    solutions = list(map(solve, priced))

    def by_regrets(ages):
        regrets = np.stack([best.regret(ages[:, 3 * i : 3 * i + 3]) for i, best in enumerate(solutions)], axis=1)
        gains = (weights[:, None] * (regrets[..., 2:] - regrets[..., :2])).reshape(len(ages), -1)
        return np.where(gains.max(axis=1) > 1e-3 - scheduler.price, gains.argmax(axis=1), 6)

    by_regrets.memoryless = True
    ours, theirs = (measure(CHARGED, each, 100_000, 0) for each in (scheduler, by_regrets))
    assert ours.gap_percent == pytest.approx(theirs.gap_percent, abs=2 * ours.ci95)


@pytest.mark.parametrize("run", [simulate, measure])
@pytest.mark.parametrize("kind", SCHEDULERS)
@pytest.mark.parametrize("size", [1, 4])
def test_a_scheduler_for_another_number_of_sources_is_refused(run, kind, size):
    with pytest.raises(ValueError, match=f"takes ages of shape .n, {3 * size}."):
        run(CHARGED, kind(Network([RelaySystem(1, 1)] * size)), 1000)


@pytest.mark.parametrize("weight", [30, 1000])
def test_the_price_is_found_where_one_source_takes_nearly_every_slot(weight):
    network = Network([RelaySystem(1, 1, 0, 0)] * 2, [1, weight])
    best = min((weight * (1 + 1 / cycle) + (cycle + 1) / 2) / (weight + 1) for cycle in range(2, 100))
    assert simulate(network, PriceIndex(network), 10**5, 0).average_aoi == pytest.approx(best, rel=2e-3)
