import json
import math

import numpy as np
import pytest

from aoi_agents import OldestFirst, RandomAgent, RatioAoR
from aoi_agents.scoring import score, score_from_json
from aoi_gym import Network, NotMemorylessError, RelaySystem, catalog
from helpers import TakeTurns

pytestmark = pytest.mark.usefixtures("short_measurements")

DIRECT = RelaySystem(1, 0.5, 0, 0)
"""Always broadcasting is optimal, with an average age of 2 and a mean square of 6."""
SQUARED = catalog.power_cost(DIRECT, power=2)
PAIR = Network([DIRECT] * 2)


def test_one_source_is_scored_exactly():
    result = score(DIRECT, RandomAgent())
    assert (result.average_aoi, result.gap_cost, result.gap_percent) == pytest.approx((6, 4, 200))
    assert (result.simulated, result.measured, result.note) == (None, None, None)


def test_another_cost_is_never_called_an_age():
    result = score(SQUARED, RandomAgent(), slots=100_000)
    assert (result.average_cost, result.gap_cost) == pytest.approx((66, 60), rel=1e-4)  # (2 − q)/q² at q = 1/6
    assert result.simulated_cost == pytest.approx(66, abs=2 * result.cost_ci95)
    assert math.isnan(result.average_aoi)
    assert not any("aoi" in key for key in result.as_json())


def test_a_policy_with_a_memory_is_measured():
    result = score(DIRECT, TakeTurns())
    assert "memory" in result.note
    assert math.isnan(result.average_cost)
    assert result.measured.gap_percent == pytest.approx(75, abs=2 * result.measured.ci95)  # an average age of 3.5
    with pytest.raises(NotMemorylessError):
        score(DIRECT, TakeTurns(), quick=True)


def test_a_policy_that_stops_is_infinite():
    result = score(DIRECT, lambda ages: np.full(len(ages), 2))
    assert result.average_cost == result.gap_percent == math.inf
    assert "stop delivering" in result.note


@pytest.mark.parametrize("slots", [0, 50_000], ids=["measured", "simulated"])
def test_a_network_is_sampled(slots):
    result = score(PAIR, OldestFirst(PAIR), slots)  # optimal here, with an average age of (N + 1)/2q
    assert not result.is_exact
    assert result.average_aoi == pytest.approx(3, abs=2 * result.cost_ci95 + 1e-3)
    assert len(result.source_share) == (2 if slots else 0)


@pytest.mark.parametrize(
    ("system", "policy"),
    [(DIRECT, RatioAoR(2)), (DIRECT, TakeTurns()), (SQUARED, RandomAgent()), (PAIR, OldestFirst(PAIR))],
)
def test_a_stored_score_is_read_back(system, policy):
    text = json.dumps(score(system, policy, slots=2000).as_json())
    assert json.dumps(score_from_json(system, json.loads(text)).as_json()) == text


def test_a_quick_score_measures_a_custom_system_that_would_take_long(monkeypatch):
    monkeypatch.setattr("aoi_agents.scoring._QUICK_CUSTOM_EFFORT", 1e-6)
    result = score(SQUARED, RandomAgent(), quick=True)
    assert not result.is_exact
    assert result.average_cost == pytest.approx(66, abs=2 * result.cost_ci95)
    assert result.cost_ci95 < 20
