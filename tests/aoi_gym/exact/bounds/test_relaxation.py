import pytest

from aoi_gym import Network, RelaySystem, TooLargeError, lower_bound
from aoi_gym.exact.bounds import custom_subproblem, relaxation
from aoi_gym.exact.bounds.relaxation import PriceSearch, check_relaxable
from custom_sources import link

PERFECT = RelaySystem(1, 1, 0, 0)


@pytest.mark.parametrize("source", [PERFECT, link(1)])
@pytest.mark.parametrize(("sources", "channels"), [(12, 1), (12, 3), (200, 2)])
def test_perfect_links_take_turns(source, sources, channels):
    search = PriceSearch(Network([source] * sources, channels=channels))
    assert search.best.value == pytest.approx((sources / channels + 1) / 2, rel=1e-4)
    assert not search.stopped_early


@pytest.mark.parametrize("weight", [30, 1000])
def test_the_price_is_found_where_one_source_takes_nearly_every_slot(weight):
    best = min((weight * (1 + 1 / cycle) + (cycle + 1) / 2) / (weight + 1) for cycle in range(2, 100))
    assert PriceSearch(Network([PERFECT] * 2, [1, weight])).best.value == pytest.approx(best, rel=1e-3)


def test_sources_that_leave_the_channel_idle_pay_nothing():
    assert PriceSearch(Network([RelaySystem(1, 1, 0, 0, 50)] * 3)).relaxation.price == 0


def test_a_search_that_runs_out_of_work_says_so_and_still_gives_a_bound(monkeypatch):
    sources = [RelaySystem(0.5, 0.3, 0.7, 0.6)] * 9
    whole = PriceSearch(Network(sources))
    monkeypatch.setattr(relaxation, "MAX_SEARCH_WORK", 1)
    bound = lower_bound(Network(sources))
    assert PriceSearch(Network(sources)).work < whole.work / 2
    assert 0.95 * whole.best.value < bound.lower < whole.best.value
    assert (whole.stopped_early, bound.stopped_early) == (False, True)
    assert "stopped early" in " ".join(bound.caveats)


def test_a_light_source_whose_table_is_cut_short_is_reported(monkeypatch):
    monkeypatch.setattr(custom_subproblem, "ENOUGH_AGES", 30)
    weights = [1, 1, 2e-3]
    search = PriceSearch(Network([link(0.8)] * 3, weights))
    assert search.stopped_early
    assert search.best.value < PriceSearch(Network([RelaySystem(1, 0.8, 0, 0)] * 3, weights)).best.value


def test_tables_that_are_all_far_too_small_are_refused(monkeypatch):
    monkeypatch.setattr(custom_subproblem, "ENOUGH_AGES", 10)
    with pytest.raises(TooLargeError, match="source '0' waits too long"):
        PriceSearch(Network([link(0.8)] * 100))


def test_too_many_different_custom_sources_are_refused_at_once(monkeypatch):
    monkeypatch.setattr(relaxation, "MAX_CUSTOM_SOURCES", 2)
    check_relaxable(Network([link(0.8)] * 3))
    with pytest.raises(TooLargeError, match="at most 2 different custom sources, got 3"):
        check_relaxable(Network([link(0.8) for _ in range(3)]))
