import numpy as np
import pytest

from aoi_agents import OptimalAgent
from aoi_gym import Network, RelaySystem, catalog, evaluate
from systems import BLIND_SENSOR, SENSOR


def test_an_agent_with_a_budget_samples_its_actions():
    agent = OptimalAgent(RelaySystem(1, 0.5, 0, 0.5), budget=0.35)
    agent.rng = np.random.default_rng(0)
    chance = agent((0, 9, 4))[0]
    assert 0 < chance < 1
    assert np.mean(agent.predict(np.tile((0, 9, 4), (5000, 1)))[0] == 0) == pytest.approx(chance, abs=0.03)


@pytest.mark.parametrize("system", [SENSOR, BLIND_SENSOR], ids=["seen", "hidden"])
def test_it_reaches_a_custom_optimum_and_says_if_it_reads_hidden_fields(system):
    agent = OptimalAgent(system)
    assert evaluate(system, agent).average_cost == pytest.approx(2.90639, rel=1e-4)
    assert agent.reads_hidden_fields == (system is BLIND_SENSOR)


def test_a_relays_optimum_plays_a_variation_of_it():
    relay = RelaySystem(1, 0.4, 0.8, 0.6)
    agent = OptimalAgent(relay)
    independent = catalog.bursty(relay, correlation=0, observed=True)
    assert evaluate(independent, agent).average_cost == pytest.approx(agent.solution.average_cost, rel=1e-4)


def test_it_refuses_a_system_with_other_fields():
    with pytest.raises(ValueError, match="was made for"):
        OptimalAgent(SENSOR).for_system(catalog.hidden_arrivals(RelaySystem()))
    with pytest.raises(ValueError, match="Whittle"):
        OptimalAgent(Network([RelaySystem()] * 2))
