import pytest

from aoi_agents.learning import ALGORITHMS, fit
from aoi_gym import Network, RelaySystem, measure, simulate
from tiny_runs import PAIR, TINY

OLDEST_FIRST_ON_PAIR = 2.9059


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_short_run_beats_oldest_first(algorithm):
    agent = fit(algorithm, PAIR, 0, {"steps": 100_000})
    assert measure(PAIR, agent, 50_000, 0).average_aoi < OLDEST_FIRST_ON_PAIR - 0.03


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_even_the_worst_weights_starve_no_source(algorithm):
    network = Network([RelaySystem(), RelaySystem(1, 0, 1, 1, 5), RelaySystem(1, 0.5, 1, 0)])
    agent = fit(algorithm, network, 0, TINY[algorithm] | {"steps": 1, "patience": 5})
    scorer = agent.network.actor if algorithm == "ppo" else agent.network.q_net.scorer
    scorer.out.bias.data[:] = -1000
    assert max(simulate(network, agent, 50_000, 0).source_aoi) < 40
    assert agent([0, 1, 1, 0, 5, 10**9, 0, 1, 50]) in (2, 3)


@pytest.mark.slow
def test_ppo_keeps_both_routes_on_many_sources():
    """An actor that does not wait for its critic stops forwarding here, and ends 29% above the index."""
    network = Network([RelaySystem()] * 30)
    assert measure(network, fit("ppo", network, 100), 200_000, seed=0).gap_percent < 4
