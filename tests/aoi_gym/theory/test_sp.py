import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from aoi_agents import SPAoR
from aoi_gym import RelaySystem, simulate, theory
from helpers import ANY_SYSTEM, SYSTEMS

LINK = st.sampled_from([0, 0.5, 1]) | st.floats(0.01, 1)


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_theorem_1_matches_a_separate_model(case):
    assert theory.sp_average_aoi(case["system"]) == pytest.approx(case["sp"][0], abs=1e-7)


@pytest.mark.parametrize(
    ("parameters", "average"),
    [
        ((1, 0, 1, 1), math.inf),
        ((1, 1, 1, 1), 1),
        ((0.5, 0, 0, 1), math.inf),
        ((0.5, 0, 1, 0), math.inf),
        ((0.5, 0.25, 0, 0), 5),
        ((1, 0.25, 0.5, 0), 4),
    ],
)
def test_the_average_at_the_corners(parameters, average):
    assert theory.sp_average_aoi(RelaySystem(*parameters)) == pytest.approx(average)


@settings(max_examples=150)
@given(ANY_SYSTEM)
def test_nothing_is_nan_anywhere_in_the_legal_range(system):
    assert theory.sp_average_aoi(system) >= 1 / system.p * (1 - 1e-12)
    assert all(value >= 0 for value in theory.sp_moments(system))
    assert 0 < theory.sp_optimal_p(system) <= 1


@settings(max_examples=40)
@given(st.tuples(LINK, LINK, LINK))
def test_no_p_on_a_grid_beats_the_best_p(links):
    on_grid = min(theory.sp_average_aoi(RelaySystem(p, *links)) for p in np.linspace(0.02, 1, 50))
    best_p = theory.sp_optimal_p(RelaySystem(1, *links))
    assert theory.sp_average_aoi(RelaySystem(best_p, *links)) <= on_grid * (1 + 1e-9)


@given(SYSTEMS)
def test_the_moments_give_theorem_1(system):
    moments = theory.sp_moments(system)
    if math.isinf(moments.service):
        assert theory.sp_average_aoi(system) == math.inf
    else:
        average = moments.service + moments.interdeparture_squared / moments.interdeparture / 2 - 0.5
        assert average == pytest.approx(theory.sp_average_aoi(system))


def test_the_moments_match_a_simulation():
    system = RelaySystem(0.6, 0.2, 0.8, 0.3)
    path = simulate(system, SPAoR(), 500_000, seed=0, path=True).path
    deliveries = np.flatnonzero(path.destination_received[:-1])
    between = np.diff(deliveries)
    moments = theory.sp_moments(system)
    assert path.ages[deliveries + 1, 2].mean() == pytest.approx(moments.service, rel=0.02)
    assert between.mean() == pytest.approx(moments.interdeparture, rel=0.02)
    assert (between**2).mean() == pytest.approx(moments.interdeparture_squared, rel=0.02)


def test_the_best_p_survives_links_whose_square_underflows():
    """With a perfect link from R, and both others at ε, it is about 2√ε."""
    assert theory.sp_optimal_p(RelaySystem(1, 5e-324, 5e-324, 1)) == pytest.approx(2 * 5e-324**0.5, rel=1e-6, abs=0)
