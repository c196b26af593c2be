import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_agents import OptimalAgent, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import Network, RelaySystem, evaluate, measure, simulate, solve
from aoi_gym.exact.solve import regret, solver, truncation
from helpers import FIXTURES, SYSTEMS, Retry, TakeTurns

REFERENCE = json.loads((FIXTURES / "regret.json").read_text())
DEFAULT = RelaySystem()


def test_reference_regrets():
    ages, expected = zip(*((case["ages"], case["of_actions"]) for case in REFERENCE["regret"]), strict=True)
    assert solve(DEFAULT).regret(ages) == pytest.approx(np.array(expected), abs=1e-4)


@settings(max_examples=8)
@given(SYSTEMS.filter(lambda system: system.can_deliver), st.sampled_from([0.0, 3.0]))
def test_far_regrets_are_those_of_a_table_that_reaches_further(system, cost):
    system = replace(system, transmit_cost=cost)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(regret, "_CHEAP_TABLE", 0)
        patch.setattr(regret, "_CHEAP_SWEEP", 0)
        ours = solve(system)
        ours.regret([0, 1, 1])
        patch.setattr(regret, "_NEAR_FOLDS", 40)
        patch.setattr(solver.region, "depth", lambda tolerance: 60)
        s, r, d = truncation.solvable_caps(system, 40)
        ages = np.random.default_rng(0).integers(1, [s, r, d], (900, 3))
        ages = np.concatenate([ages, ages * (0, 1, 1), ages[:, [0, 2, 2]], ages[:, [0, 0, 2]]])
        ages = ages[ages[:, 0] <= ages[:, 1:].min(axis=1)]
        expected = solve(system).regret(ages)
    assert (ages[:, 2] > truncation.solvable_caps(system, 11).d).any()
    assert ours.regret(ages) == pytest.approx(expected, rel=1e-5, abs=1e-4)


def test_at_huge_ages_regret_is_the_age_times_the_time_lost():
    # With an update at R, delivery takes 1/p_rd slots. Idling loses one, and a broadcast 1 − p_sd/p_rd.
    assert solve(DEFAULT).regret([0, 3, 10**12]) / 1e12 == pytest.approx([1 / 3, 0, 1], rel=1e-6)
    assert solve(RelaySystem(transmit_cost=2)).regret([10**9] * 3).tolist() == [2, 2, 0]


def test_regret_refuses():
    for best, ages, message in (
        (solve(DEFAULT), [[5, 1, 9]], "s <= r"),
        (solve(DEFAULT), [[0, 1]], "shape"),
        (solve(DEFAULT, budget=1), [[0, 1, 1]], "no budget"),
        (solve(RelaySystem(1, 0, 0, 0)), [[0, 1, 1]], "no route"),
    ):
        with pytest.raises(ValueError, match=message):
            best.regret(ages)
    for refusing, message in ((solve, "lower_bound"), (lambda network: evaluate(network, SPAoR()), "simulate")):
        with pytest.raises(ValueError, match=message):
            refusing(Network([DEFAULT] * 2))


@pytest.mark.parametrize("system", [DEFAULT, RelaySystem(0.2, 0.3, 0.6, 0.7, 4)])
@pytest.mark.parametrize("agent", [SPAoR(), RPAoR(), RandomAgent()])
def test_the_measured_gap_is_the_exact_one(system, agent):
    gap, exact = measure(system, agent, 300_000, 0), evaluate(system, agent)
    assert gap.gap_percent == pytest.approx(solve(system).gap_percent(exact.average_cost), abs=2 * gap.ci95)
    assert gap.average_aoi == pytest.approx(exact.average_aoi, rel=0.01)


def test_near_the_optimum_the_interval_is_far_narrower_than_a_simulations():
    assert (
        100 * measure(DEFAULT, RatioAoR(0.25), seed=0).ci95
        < 100 * simulate(DEFAULT, RatioAoR(0.25), seed=0).ci95 / 4.63
    )
    assert measure(DEFAULT, OptimalAgent(DEFAULT), 10**5, 0).gap_percent == 0


@pytest.mark.parametrize(("agent", "name"), [(Retry(2), "retry_2"), (TakeTurns(), "take_turns")])
def test_agents_with_memory(agent, name):
    gap = measure(DEFAULT, agent, 30_000, 0)
    assert gap.ci95 < 0.7
    assert gap.gap_percent == pytest.approx(
        solve(DEFAULT).gap_percent(REFERENCE["average_aoi"][name]), abs=2 * gap.ci95
    )


def test_a_stop_and_a_run_that_is_too_short_get_no_interval():
    def gives_up(ages):
        return np.where(ages[:, 2] > 25, 2, SPAoR()(ages))

    gives_up.memoryless = True
    with pytest.warns(RuntimeWarning, match="stops delivering"):
        gap = measure(DEFAULT, gives_up, 10**5, 0)
    assert (gap.gap_percent, gap.ci95, gap.stops_delivering) == (math.inf, math.inf, True)
    with pytest.warns(RuntimeWarning, match="too short"):
        assert measure(DEFAULT, SPAoR(), 50, 0).ci95 == math.inf
