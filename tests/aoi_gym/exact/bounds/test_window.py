import pytest

from aoi_gym import RelaySystem
from aoi_gym.exact.bounds.window import NOTHING, Window, deliveries_per_transmission, place, window_of


def test_a_high_price_gives_a_narrow_window_around_the_best_cycle():
    window = window_of(RelaySystem(1, 0.5, 0, 0), 1e6)
    assert window.first < 2000 < window.trusted < window.last < window.first + 250


@pytest.mark.parametrize(("cap_s", "cap_r"), [(0, 1), (3, 7), (6, 2)])
def test_states_within_the_caps_have_different_places_in_their_layer(cap_s, cap_r):
    states = [(s, r) for s in range(cap_s + 1) for r in (NOTHING, *range(s, cap_r + 1))]
    places = {place(cap_s, cap_r, s, r) for s, r in states}
    assert len(places) == len(states)
    assert places <= set(range(Window(0, 1, 1, cap_s, cap_r).states))


@pytest.mark.parametrize(
    ("links", "transmissions"), [((0, 0.5, 0.25), 2 + 4), ((0.5, 0.9, 0.4), 2), ((0.2, 1, 0.5), 1 + 0.8 * 2)]
)
def test_the_transmissions_that_a_delivery_takes(links, transmissions):
    assert deliveries_per_transmission(RelaySystem(1, *links)) == pytest.approx(1 / transmissions)
