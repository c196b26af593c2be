import pytest

from aoi_experiments.figures import burstiness
from aoi_gym import RelaySystem, solve, theory


def test_without_correlation_the_points_are_those_of_the_plain_relay(figure, monkeypatch):
    monkeypatch.setattr(burstiness, "RELAY", RelaySystem(1, 0.7, 0.9, 0.9))
    monkeypatch.setattr(burstiness, "CORRELATIONS", (0.0,))
    averages = {row["agent"]: row["average_aoi"] for row in burstiness.draw(figure)}
    relay = burstiness.RELAY
    best = solve(relay).average_cost
    protocols = {"sp": theory.sp_average_aoi(relay), "rp": theory.rp_average_aoi(relay)}
    assert averages == pytest.approx({**protocols, "independent": best, "observed": best}, rel=2e-5)
