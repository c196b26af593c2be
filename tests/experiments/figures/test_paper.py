import pytest

from aoi_experiments.figures import paper


def test_the_difference_at_the_default_system(figure):
    difference = {(row["p_sr"], row["p_rd"]): row["rp_minus_sp"] for row in paper.draw_difference(figure)}
    assert difference[0.8, 0.3] == pytest.approx(6.16029382 - 4.94581749)


def test_the_crossovers_are_marked(figure):
    marked = [row["p_sd"] for row in paper.draw_crossover(figure) if row["series"] == "crossover"]
    assert marked == pytest.approx([0.1701, 0.463443], abs=5e-5)
