import json
import math

import numpy as np
import pytest

from aoi_agents import OptimalAgent, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import RelaySystem, TooLargeError, evaluate, measure, simulate, solve
from aoi_gym.gap import tally
from helpers import FIXTURES, Retry, TakeTurns
from systems import SENSOR
from tiny_models import taking_turns

DEFAULT = RelaySystem()
REFERENCE = json.loads((FIXTURES / "regret.json").read_text())


def memoryless(function):
    function.memoryless = True
    return function


@memoryless
def always_send(observations):
    return np.zeros(len(observations), int)


@pytest.mark.parametrize("system", [DEFAULT, RelaySystem(0.2, 0.3, 0.6, 0.7, 4)])
@pytest.mark.parametrize("agent", [SPAoR(), RPAoR(), RandomAgent()])
def test_the_measured_gap_is_the_exact_one(system, agent):
    gap = measure(system, agent, 300_000, 0)
    exact = evaluate(system, agent)
    assert gap.gap_percent == pytest.approx(solve(system).gap_percent(exact.average_cost), abs=2 * gap.ci95)
    assert gap.average_aoi == pytest.approx(exact.average_aoi, rel=0.01)


def test_near_the_optimum_the_interval_is_far_narrower_than_a_simulations():
    simulated_percent = 100 * simulate(DEFAULT, RatioAoR(0.25), seed=0).ci95 / 4.63
    assert measure(DEFAULT, RatioAoR(0.25), seed=0).ci95 < simulated_percent / 100


def test_the_optimal_agent_has_no_gap():
    assert measure(DEFAULT, OptimalAgent(DEFAULT), 10**5, 0).gap_percent == 0


@pytest.mark.parametrize(
    ("agent", "name"), [(lambda: Retry(2), "retry_2"), (TakeTurns, "take_turns"), (taking_turns, "take_turns")]
)
def test_an_agent_with_a_memory_gets_its_exact_gap(agent, name):
    gap = measure(DEFAULT, agent(), 30_000, 0)
    exact = solve(DEFAULT).gap_percent(REFERENCE["average_aoi"][name])
    assert gap.ci95 < 0.7
    assert gap.gap_percent == pytest.approx(exact, abs=2 * gap.ci95)


def test_a_false_promise_of_no_memory_changes_nothing():
    assert measure(DEFAULT, memoryless(Retry(2)), 3000, 0).gap_percent == pytest.approx(
        measure(DEFAULT, Retry(2), 3000, 0).gap_percent, abs=0.2
    )


def test_an_agent_that_stops_delivering_has_an_infinite_gap():
    gives_up = memoryless(lambda ages: np.where(ages[:, 2] > 25, 2, SPAoR()(ages)))
    with pytest.warns(RuntimeWarning, match="stops delivering"):
        gap = measure(DEFAULT, gives_up, 10**5, 0)
    assert (gap.gap_percent, gap.ci95, gap.stops_delivering) == (math.inf, math.inf, True)


def test_a_run_that_is_too_short_gets_no_interval():
    with pytest.warns(RuntimeWarning, match="too short"):
        assert measure(DEFAULT, SPAoR(), 50, 0).ci95 == math.inf


def test_a_custom_system_gets_its_gap():
    """Sending each unit of charge at once delivers with chance 0.3 × 0.8 in each slot, and the optimum is 2.9064."""
    gap = measure(SENSOR, always_send, 100_000, 0)
    assert gap.cost_ci95 < 0.1
    assert gap.gap_cost == pytest.approx(1 / 0.24 - 2.9064, abs=2 * gap.cost_ci95)


def test_a_custom_system_without_a_reference_gets_its_plain_average(monkeypatch):
    def too_large(system):
        raise TooLargeError("too many states")

    monkeypatch.setattr(tally, "reference_for", too_large)
    with pytest.warns(RuntimeWarning, match="no gap"):
        gap = measure(SENSOR, always_send, 100_000, 0)
    assert math.isnan(gap.gap_percent)
    assert gap.cost_ci95 < 0.2
    assert gap.average_cost == pytest.approx(1 / 0.24, abs=2 * gap.cost_ci95)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("AoIRelay-v0", SPAoR()), "or an environment of aoi-gym, got 'AoIRelay-v0'"),
        ((DEFAULT, SPAoR(), 0), "slots must be"),
        ((DEFAULT, SPAoR(), 10, -1), "seed must be"),
        ((DEFAULT, None), "must be a callable"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        measure(*arguments)
