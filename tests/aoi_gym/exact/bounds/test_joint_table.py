import numpy as np
import pytest

from aoi_gym import Network, RelaySystem, catalog
from aoi_gym.exact.bounds.joint_table import JointTable
from aoi_gym.exact.bounds.relay_chain import RelayChain
from joint_reference import brute_force_optimum

TRIO = [RelaySystem(1, 0.9, 0, 0), RelaySystem(1, 0.8, 0, 0, 1.5), RelaySystem(1, 0.95, 0, 0)]


def optimum_of(network):
    """The catalogue's copy of a relay has far fewer states."""
    copies = [catalog.power_cost(source, 1) for source in network.sources]
    return brute_force_optimum(Network(copies, network.weights, channels=network.channels), [14] * 3)


def table_of(network, rarity, coarser=None):
    return JointTable(network, [RelayChain(source, 4, rarity) for source in network.sources], coarser)


@pytest.mark.parametrize("channels", [1, 2])
def test_the_optimum_is_that_of_explicit_joint_transitions(channels):
    network = Network(TRIO, [1, 2, 3], channels=channels)
    table = table_of(network, 1e-4)
    table.iterate(1e10)
    assert table.has_converged
    assert table.lower == pytest.approx(optimum_of(network), rel=1e-4)


def test_an_iteration_that_is_cut_short_keeps_to_its_work_and_gives_a_bound():
    network = Network(TRIO)
    table = table_of(network, 1e-4)
    table.iterate(3.5 * table.sweep_work)
    assert (table.work, table.has_converged) == (3 * table.sweep_work, False)
    assert 1 < table.lower < optimum_of(network)


def test_a_table_starts_from_the_values_of_a_coarser_one():
    network = Network(TRIO)
    coarse = table_of(network, 1e-3)
    coarse.iterate(1e10)
    warm = table_of(network, 1e-4, coarse)
    cold = table_of(network, 1e-4)
    for table in (warm, cold):
        table.iterate(1e10)
    assert warm.lower == pytest.approx(cold.lower, rel=1e-4)
    assert warm.work < cold.work


def test_the_best_action_has_no_regret_and_no_other_has_less():
    table = table_of(Network([RelaySystem(0.9, 0.5, 0.9, 0.9), RelaySystem(1, 0.7, 0, 0)]), 1e-3)
    table.iterate(1e10)
    for state in [(0, 1, 1, 0, 1, 1), (1, 1, 4, 0, 2, 2), (0, 2, 3, 0, 9, 5)]:
        costs = table.shaped_costs(np.array([state] * 5), np.arange(5))
        assert costs.min() == pytest.approx(table.lower, rel=1e-4)
        assert np.ptp(costs) > 0.01
