from itertools import pairwise

from aoi_experiments.figures import staircases


def test_the_age_falls_or_stays_just_where_a_delivery_is_marked(figure):
    rows = [row for row in staircases.draw(figure) if row["agent"] == "rp"]
    for now, then in pairwise(rows):
        assert (then["d"] <= now["d"]) == bool(now["S_to_D"] or now["R_to_D"])


def test_the_paths_show_the_relay_at_work_and_a_loss(figure):
    rows = staircases.draw(figure)
    assert all(any(row[event] for row in rows) for event in ("S_to_R", "R_to_D", "failed"))
