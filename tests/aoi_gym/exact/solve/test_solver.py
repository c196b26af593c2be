import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import reference
from aoi_agents import Greedy, RatioAoR
from aoi_gym import (
    Network,
    RelaySystem,
    action_masks,
    evaluate,
    simulate,
    solve,
    theory,
)
from aoi_gym.exact.evaluate import evaluate_trusted
from helpers import SYSTEMS

DEFAULT = RelaySystem()
COSTS = st.sampled_from([0.0, 0.0, 0.7, 6.0])


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_reference_optima(case):
    best = solve(case["system"])
    assert best.average_aoi == pytest.approx(case["optimal"], abs=1e-7)
    assert best.lower <= best.average_aoi <= best.upper <= best.lower * (1 + 1e-6)


@pytest.mark.parametrize(("p", "optimum"), reference.RARE_ARRIVALS.items())
def test_rare_arrivals(p, optimum):
    assert solve(RelaySystem(p=p)).average_aoi == pytest.approx(optimum, rel=1e-8)


@pytest.mark.parametrize(("system", "optimum"), reference.COSTS)
def test_transmit_costs(system, optimum):
    best = solve(system)
    assert best.average_cost == pytest.approx(optimum, abs=1e-5)
    assert best.average_aoi + system.transmit_cost * best.transmit_rate == pytest.approx(best.average_cost)
    run = simulate(system, best.policy, seed=0)
    assert run.average_cost == pytest.approx(optimum, abs=2 * run.cost_ci95)


def test_corners():
    assert solve(RelaySystem(1, 0, 1, 1)).average_aoi == pytest.approx(2.5)
    assert solve(RelaySystem(0.5, 0.25, 0, 1)).average_aoi == pytest.approx(5)
    assert solve(RelaySystem(0.5, 0, 1, 0)).average_aoi == math.inf


@given(SYSTEMS, COSTS, st.floats(0, 4))
@example(RelaySystem(), 0.0, 0.5)
def test_the_policy_is_within_the_bounds_and_no_other_is_below(system, cost, c):
    system = replace(system, transmit_cost=cost)
    best = solve(system)
    # The search for stops takes most of the time, and has tests of its own.
    score = partial(evaluate_trusted, tolerance=1e-9) if system.can_deliver else evaluate
    assert best.lower <= score(system, best.policy).average_cost <= best.upper
    assert best.upper >= 1 / system.p
    ratio = RatioAoR(c if system.p_rd else 0)  # on a dead relay link its tail is too heavy to score
    assert all(score(system, other).average_cost >= best.lower for other in (ratio, Greedy(system)))


@given(SYSTEMS, COSTS, st.sampled_from(["p", "p_sd", "p_sr", "p_rd"]), st.floats(0.05, 1))
def test_a_better_link_never_raises_the_optimum(system, cost, name, value):
    system = replace(system, transmit_cost=cost)
    assert solve(replace(system, **{name: max(value, getattr(system, name))})).lower <= solve(system).upper


def test_the_policy_is_useful_at_every_age():
    spans = (10 ** np.random.default_rng(0).uniform(-0.5, 9, (20_000, 3))).astype(int)
    ages = np.maximum(spans + spans[:, :1] * (0, 1, 1), (0, 1, 1))
    assert action_masks(ages)[np.arange(len(ages)), solve(RelaySystem()).policy(ages)].all()


def test_gaps():
    best = solve(RelaySystem(p=1))
    assert best.gap_percent(theory.sp_average_aoi(best.system)) == pytest.approx(11.2, abs=0.05)
    assert (best.gap_percent(best.lower), best.gap_percent(math.inf)) == (0, math.inf)
    assert best.gap_percent(4) < 0  # an impossible score must show


def test_a_network_is_sent_to_its_bound():
    with pytest.raises(ValueError, match="lower_bound"):
        solve(Network([DEFAULT] * 2))
