import json
import math

import numpy as np
import pytest

from aoi_agents import OptimalAgent, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import (
    RelaySystem,
    evaluate,
    measure,
    simulate,
    solve,
)
from helpers import FIXTURES, Retry, TakeTurns

DEFAULT = RelaySystem()
REFERENCE = json.loads((FIXTURES / "regret.json").read_text())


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
