from aoi_experiments.speed import run
from aoi_experiments.speed.races import Race


def test_a_race_reports_the_turn_with_the_median_ratio(monkeypatch):
    clock = []
    monkeypatch.setattr(run, "perf_counter", lambda: sum(clock))

    def taking(*seconds):
        turns = iter(seconds)
        return lambda: clock.append(next(turns))

    result = run.run_race(Race("a", taking(99, 1, 2, 4), "b", taking(6, 6, 40), target=1, calls=2, turns=3))
    assert (result.ratio, result.ours_seconds, result.peer_seconds) == (6, 0.5, 3)


def test_a_peer_that_is_not_installed_gives_no_ratio():
    assert run.run_race(Race("a", print, "b", None, target=1)).ratio is None
