import pytest

from aoi_agents.reporting import chart_baselines
from aoi_agents.reporting.baselines import baselines_of
from aoi_gym import Network, RelaySystem, evaluate, solve
from systems import BLIND_SENSOR
from tiny_runs import RELAY, read_events


def by_label(system):
    return {label: values for _, label, values in baselines_of(system)}


def test_a_relay_has_the_papers_protocols_and_the_optimum():
    gaps = {label: values["gap_percent"] for label, values in by_label(RELAY).items()}
    assert gaps == pytest.approx({"SP-AoR": 6.717, "RP-AoR": 32.922, "Optimum": 0}, abs=1e-3)


def test_with_a_transmit_cost_the_optimums_age_is_not_its_cost():
    system = RelaySystem(1, 0.8, 0, 0, transmit_cost=3)
    best = evaluate(system, solve(system).policy)
    expected = {"gap_percent": 0, "average_aoi": best.average_aoi, "average_cost": best.average_cost}
    assert by_label(system)["Optimum"] == pytest.approx(expected, rel=1e-5)


def test_the_schedulers_lines_are_their_averages():
    lines = by_label(Network([RelaySystem(1, 0.5, 0, 0)] * 2))
    assert lines["Oldest first"]["average_aoi"] == pytest.approx(3, rel=0.01)  # (N + 1)/2q
    assert lines["Randomized"]["average_aoi"] == pytest.approx(4, rel=0.01)  # N/q


def test_with_hidden_fields_the_optimum_is_called_a_bound():
    assert list(by_label(BLIND_SENSOR)) == ["Lower bound"]


def test_a_system_without_a_route_has_no_optimum():
    assert "Optimum" not in by_label(RelaySystem(1, 0, 0, 0))


def test_the_lines_span_the_steps(tmp_path):
    chart_baselines(RELAY, tmp_path, steps=5000)
    points = read_events(tmp_path / "SP-AoR").Scalars("Overview/gap_percent")
    assert [(point.step, round(point.value, 3)) for point in points] == [(1, 6.717), (5000, 6.717)]


def test_charting_again_shows_no_line_twice(tmp_path):
    for _ in range(2):
        chart_baselines(RELAY, tmp_path, steps=5000)
    assert len(read_events(tmp_path / "Optimum").Scalars("gap_percent/agent")) == 2
