import pytest

from aoi_experiments.figures import curves
from helpers import ROOT


@pytest.fixture(autouse=True)
def only_the_default_system(monkeypatch):
    monkeypatch.setattr(curves, "LINK_SETS", ((0.2, 0.8, 0.3),))
    for name in ("MARKED_P", "_FINE_P", "_STEEP_P"):
        monkeypatch.setattr(curves, name, (0.8,))


def test_the_averages_by_each_method(figure):
    rows = curves.draw_averages(figure, curves.learners_in(ROOT / "experiments/results/learners"))
    averages = {(row["agent"], row["source"]): row["average_aoi"] for row in rows if row["p"] == 0.8}
    assert averages["sp", "simulated"] == pytest.approx(averages["sp", "closed form"], abs=0.02)
    assert averages["optimal", "exact"] < averages["ppo", "trained"] < averages["sp", "closed form"]


def test_the_gaps(figure):
    gaps = {row["agent"]: row["gap_percent"] for row in curves.draw_gaps(figure)}
    assert (gaps["sp"], gaps["rp"]) == pytest.approx((6.717, 32.922), abs=1e-3)


def test_a_damaged_sweep_is_named(tmp_path):
    (tmp_path / "sweep.json").write_text('{"format_version": 1, "summary": [{}]}')
    with pytest.raises(ValueError, match="its summary cannot be read"):
        curves.learners_in(tmp_path)
