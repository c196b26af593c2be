import pytest

from helpers import cli, cli_json
from own_rules import SENSOR, SENSOR_OPTIMUM, write_module

pytestmark = pytest.mark.usefixtures("scratch_folder", "short_measurements")


def test_a_relay_with_a_transmit_cost():
    printed = cli("analyze", "--transmit-cost", 2).out
    assert "Optimum: average cost 6.4331" in printed
    assert "(certified)" in printed


def test_a_relay_without_a_route():
    assert "No route" in cli("analyze", "--p-sd", 0, "--p-sr", 0).out


def test_a_gap_over_the_price_bound_is_called_an_upper_limit(monkeypatch):
    monkeypatch.setattr("aoi_experiments.report.usual_slots", lambda system: 10_000)
    printed = cli("analyze", "--sources", 4).out
    assert all(part in printed for part in ("9.684", "price bound", "upper limit", "Max-Weight"))


def test_what_a_users_module_prints_stays_out_of_the_json():
    write_module(SENSOR)
    report = cli_json("analyze", "--system", "mine:system")
    assert report["system"]["custom"] == "mine:system"
    assert report["optimum"]["average_cost"] == pytest.approx(SENSOR_OPTIMUM, rel=1e-4)


def test_an_entry_of_the_catalogue_with_its_parameters():
    printed = cli("analyze", "--system", "deadline", "--with", "slots=3", "--p", 1, "--p-sd", 0.6, "--p-sr", 0).out
    assert printed.startswith("deadline (slots = 3) with p = 1, p_sd = 0.6,")
    assert f"Optimum: {0.4**3:.4f} (converged)" in printed  # the last three tries all failed
