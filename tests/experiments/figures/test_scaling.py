import pytest

from aoi_agents import MaxWeight
from aoi_experiments.figures import mixed_network, scaling
from aoi_gym import Network, RelaySystem, lower_bound, simulate


def test_a_point_is_a_schedulers_gap_over_the_bound(figure, monkeypatch):
    monkeypatch.setattr(scaling, "SIZES", (6,))
    monkeypatch.setattr(scaling, "SLOTS", 100_000)
    point = next(row for row in scaling.draw(figure) if row["agent"] == "max-weight")
    network = Network([RelaySystem()] * 6)
    average = simulate(network, MaxWeight(network), 10**6, seed=1).average_aoi
    assert point["gap_percent"] == pytest.approx(lower_bound(network).gap_percent(average), abs=2 * point["ci95"])


def test_a_larger_mixed_network_begins_with_the_smaller():
    assert mixed_network(10).sources[:3] == mixed_network(3).sources
