import json

import pytest

from aoi_experiments.analysis import analyze
from aoi_gym import Network, RelaySystem, catalog


def test_a_relay_against_the_paper_and_the_reference_values():
    report = analyze(RelaySystem(p=0.6, p_rd=0.8), budget=0.4)
    assert json.loads(json.dumps(report)) == report
    assert (report["better_protocol"], report["best_p"]["sp"]["p"]) == ("rp", pytest.approx(0.616, abs=5e-4))
    assert report["optimum"]["average_aoi"] == pytest.approx(3.10997991)
    assert report["within_budget"]["average_aoi"] == pytest.approx(4.3182, abs=1e-3)
    assert 0 < report["agents"]["ratio"]["gap_percent"] < report["agents"]["rp"]["gap_percent"]


def test_the_closed_forms_remain_where_the_solver_has_nothing():
    report = analyze(RelaySystem(p=1e-6))
    assert report["optimum"] is None
    assert report["agents"]["direct"] == dict.fromkeys(["closed_form", "exact"], pytest.approx(1_000_004))
    assert "limit" in report["note"]


def test_a_catalogue_entry_gets_its_gap_in_units_of_cost():
    report = analyze(catalog.deadline(RelaySystem(), slots=8))
    assert report["format_version"] == 3
    assert report["agents"]["sp"]["gap_cost"] == pytest.approx(0.155757 - 0.116403, abs=3e-5)
    assert "aoi" not in json.dumps(report)


@pytest.mark.parametrize("system", [Network([RelaySystem()] * 2), catalog.deadline(RelaySystem())])
def test_only_a_relay_takes_a_budget(system):
    with pytest.raises(ValueError, match="a budget is for one source"):
        analyze(system, budget=0.5)
