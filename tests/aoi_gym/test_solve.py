import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from aoi_agents import Greedy, RatioAoR
from aoi_experiments.speed.generic_mdp import capped_model
from aoi_gym import (
    AoIRelayVectorEnv,
    ConvergenceError,
    RelaySystem,
    TooLargeError,
    action_masks,
    evaluate,
    simulate,
    solve,
    theory,
)
from aoi_gym.exact.evaluate import evaluate_unscouted
from aoi_gym.exact.solve import bellman, iteration
from aoi_gym.exact.solve.fallback import BETWEEN, BROADCASTING, cost_ceiling, fallback_actions
from aoi_gym.exact.solve.solver import TablePolicy
from helpers import SYSTEMS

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
def test_the_policy_is_within_the_bounds_and_no_other_is_below(system, cost, c):
    system = replace(system, transmit_cost=cost)
    best = solve(system)
    # The search for stops takes most of the time, and has tests of its own.
    score = partial(evaluate_unscouted, tolerance=1e-9) if system.can_deliver else evaluate
    assert best.lower <= score(system, best.policy).average_cost <= best.upper
    assert best.upper >= 1 / system.p
    ratio = RatioAoR(c if system.p_rd else 0)  # on a dead relay link its tail is too heavy to score
    assert all(score(system, other).average_cost >= best.lower for other in (ratio, Greedy(system)))


@given(SYSTEMS, COSTS, st.sampled_from(["p", "p_sd", "p_sr", "p_rd"]), st.floats(0.25, 1))
def test_a_better_link_never_raises_the_optimum(system, cost, name, value):
    system = replace(system, transmit_cost=cost)
    assert solve(replace(system, **{name: max(value, getattr(system, name))})).lower <= solve(system).upper


@settings(max_examples=8)
@given(st.builds(RelaySystem, *[st.floats(0.6, 1)] * 4, COSTS))
def test_the_sweep_agrees_with_value_iteration_on_the_one_slot_rule(system):
    states, matrices = capped_model(system, 28)
    values, costs = np.zeros(len(states)), (system.transmit_cost, system.transmit_cost, 0)
    for _ in range(600):
        step = (
            states[:, 2] + np.min([c + matrix @ values for c, matrix in zip(costs, matrices, strict=True)], 0) - values
        )
        values += (step - step[0]) / 2
    assert solve(system).average_cost == pytest.approx(step[0], abs=1e-6)


@pytest.mark.parametrize("system", [RelaySystem(), RelaySystem(0.4, 0.3, 0.2, 0.7, 3), RelaySystem(0.7, 0, 0.6, 0.7)])
@pytest.mark.parametrize("caps", [(3, 5, 40), (12, 12, 14), (6, 16, 24), (2, 30, 40)])
def test_both_bounds_hold_even_with_caps_far_too_small(system, caps):
    caps = bellman.Caps(*caps)
    start = bellman.Gain(5.0, np.zeros((caps.s + 2, caps.r + 2)))
    actions = np.zeros((caps.d + 1, caps.s + 1, caps.r + 1), np.int8)
    below, above = (bellman.solve_model(system, caps, table, start, 5, 1e-9).value for table in (None, actions))
    best = solve(system)
    assert below < best.upper
    assert best.lower < evaluate(system, TablePolicy(system, actions)).average_cost < above


@pytest.mark.parametrize("system", [RelaySystem(0.3, 0.4, 0.5, 0.5, 2), RelaySystem(0.6, 0.1, 0.7, 0.8)])
@pytest.mark.parametrize(("ages", "phase"), [((0, 30, 30), BROADCASTING), ((9, 20, 30), BETWEEN)])
def test_the_fallback_costs_no_more_than_its_ceiling(system, ages, phase):
    envs = AoIRelayVectorEnv(2000, system=system)
    observations, _ = envs.reset(seed=0, options={"ages": ages})
    costs, going = np.full(2000, 30.0), np.ones(2000, bool)
    while going.any():
        observations, rewards, *_ = envs.step(fallback_actions(system, observations.astype(int)))
        going &= observations[:, 2] > 2
        costs -= rewards * going
    assert 0.1 * (cost_ceiling(system)[phase] @ (30, 1)) < costs.mean() < cost_ceiling(system)[phase] @ (30, 1)


def test_the_policy_is_useful_at_every_age():
    spans = (10 ** np.random.default_rng(0).uniform(-0.5, 9, (20_000, 3))).astype(int)
    ages = np.maximum(spans + spans[:, :1] * (0, 1, 1), (0, 1, 1))
    assert action_masks(ages)[np.arange(len(ages)), solve(RelaySystem()).policy(ages)].all()


@pytest.mark.parametrize(
    "system", [RelaySystem(p=1e-5), RelaySystem(0.5, 1e-300, 0, 0), RelaySystem(transmit_cost=1e12)]
)
def test_past_the_limit_it_refuses(system):
    with pytest.raises(TooLargeError, match=r"limit.*theory.*simulate"):
        solve(system)


def test_it_raises_rather_than_return_unconverged(monkeypatch):
    monkeypatch.setattr(iteration, "_MAX_SWEEPS", 3)
    with pytest.raises(ConvergenceError):
        solve(RelaySystem())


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


def test_a_slack_budget_changes_nothing_and_a_bad_one_is_refused():
    assert solve(RelaySystem(), budget=1).average_aoi == pytest.approx(solve(RelaySystem()).average_aoi)
    for budget in (0, 1.5, math.nan):
        with pytest.raises(ValueError, match="budget"):
            solve(RelaySystem(), budget=budget)


def test_gaps():
    best = solve(RelaySystem(p=1))
    assert best.gap_percent(theory.sp_average_aoi(best.system)) == pytest.approx(11.2, abs=0.05)
    assert (best.gap_percent(best.lower), best.gap_percent(math.inf)) == (0, math.inf)
    assert best.gap_percent(4) < 0  # an impossible score must show
