from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoi_gym import RelaySystem, solve
from aoi_gym.exact.bounds import priced
from aoi_gym.exact.bounds.priced import PricedRelay
from aoi_gym.exact.bounds.window import Window
from helpers import SYSTEMS


@settings(max_examples=10)
@given(SYSTEMS.filter(lambda system: system.can_deliver), st.sampled_from([0, 3, 100, 2000]))
def test_a_window_gives_the_solvers_optimum_from_below(system, price):
    best = solve(replace(system, transmit_cost=price), tolerance=1e-3)
    assert best.lower * (1 - 2e-4) < PricedRelay(system, price).lower <= best.upper


@pytest.mark.parametrize("bad", [(9, 40, 30, 1, 1), (0, 21, 9, 0, 3), (18, 23, 20, 3, 2)])
def test_a_badly_placed_window_still_gives_a_bound(monkeypatch, bad):
    system = RelaySystem(0.5, transmit_cost=30)
    monkeypatch.setattr(priced, "window_of", lambda source, price: Window(*bad))
    assert 12 < PricedRelay(system).lower < solve(system).lower


def test_a_high_price_against_the_closed_form_of_one_link():
    cycles = np.arange(1, 10_000) + 1.0  # waits for a threshold, and then needs two transmissions on average
    optimum = np.min((cycles**2 + 2 + cycles) / (2 * cycles) + 2e6 / cycles)
    assert optimum * (1 - 1e-5) < PricedRelay(RelaySystem(1, 0.5, 0, 0), 1e6).lower <= optimum
