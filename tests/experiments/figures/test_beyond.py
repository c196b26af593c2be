import pytest

from aoi_experiments.figures import beyond


def test_a_point_of_the_frontier_is_the_optimum_at_its_price(figure, monkeypatch):
    monkeypatch.setattr(beyond, "PRICES", (2,))
    point = beyond.draw_frontier(figure)[0]
    assert point["average_aoi"] + 2 * point["transmit_rate"] == pytest.approx(6.433072)


def test_the_optimum_forwards_only_what_is_fresher_than_d(figure, monkeypatch):
    monkeypatch.setattr(beyond, "LINK_SETS", ((0.2, 0.8, 0.3),))
    forwarding = [row for row in beyond.draw_optimal_decisions(figure) if row["action"] == "O_R"]
    assert forwarding
    assert all(row["r"] < row["d"] for row in forwarding)
