import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from aoi_agents import RPAoR
from aoi_gym import Action, RelaySystem, simulate, theory
from helpers import ANY_SYSTEM

EXAMPLE = RelaySystem(0.6, 0.2, 0.8, 0.3)
LINK = st.sampled_from([0, 0.5, 1]) | st.floats(0.01, 1)


@pytest.fixture(scope="module")
def path():
    return simulate(EXAMPLE, RPAoR(), 500_000, seed=0, path=True).path


def ages_at_the_end_of_each_slot(path):
    return path.ages[:-1, 0], path.ages[1:, 1] - 1, path.ages[1:, 2] - 1


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_theorem_3_matches_a_separate_model(case):
    assert theory.rp_average_aoi(case["system"]) == pytest.approx(case["rp"][0], abs=1e-7)


@pytest.mark.parametrize(
    ("parameters", "average"),
    [
        ((1, 0, 1, 1), 2.5),
        ((1, 1, 1, 1), 1),
        ((0.5, 0, 0, 1), math.inf),
        ((0.5, 0, 1, 0), math.inf),
        ((0.5, 0.25, 0, 0), 5),
        ((1, 0.25, 0.5, 0), math.inf),
    ],
)
def test_the_average_at_the_corners(parameters, average):
    assert theory.rp_average_aoi(RelaySystem(*parameters)) == pytest.approx(average)


@settings(max_examples=150)
@given(ANY_SYSTEM)
def test_nothing_is_nan_anywhere_in_the_legal_range(system):
    assert theory.rp_average_aoi(system) >= 1 / system.p * (1 - 1e-12)
    assert all(value >= 0 for value in theory.rp_moments(system))
    assert sum(theory.rp_stationary_distribution(system)) == pytest.approx(1)


@settings(max_examples=40)
@given(st.tuples(LINK, LINK, LINK))
def test_no_p_on_a_grid_beats_the_best_p(links):
    on_grid = min(theory.rp_average_aoi(RelaySystem(p, *links)) for p in np.linspace(0.02, 1, 50))
    best_p = theory.rp_optimal_p(RelaySystem(1, *links))
    assert theory.rp_average_aoi(RelaySystem(best_p, *links)) <= on_grid * (1 + 1e-9)


def test_theorem_4_fails_where_the_relay_is_worse():
    system = RelaySystem(1, 0.634, 0.274, 0.05)
    best = replace(system, p=theory.rp_optimal_p(system))
    assert best.p == pytest.approx(0.21, abs=0.01)
    assert theory.rp_average_aoi(best) == pytest.approx(14.2, abs=0.05)
    assert theory.rp_average_aoi(system) == pytest.approx(17.4, abs=0.05)


def test_the_stationary_distribution_matches_a_simulation(path):
    s, r, d = ages_at_the_end_of_each_slot(path)
    seen = np.bincount(2 * (s < np.minimum(r, d)) + (r < d)) / len(s)
    distribution = theory.rp_stationary_distribution(EXAMPLE)
    assert distribution == pytest.approx(seen, abs=0.004)
    assert distribution == pytest.approx((0.153129, 0.266312, 0.207723, 0.372836), abs=1e-6)


def test_the_moments_match_a_simulation(path):
    s, _, d = ages_at_the_end_of_each_slot(path)
    deliveries = np.flatnonzero(path.destination_received[:-1])
    between = np.diff(deliveries)
    deliveries = deliveries[:-1]
    empty = s[deliveries] == d[deliveries]
    arrived = deliveries - d[deliveries]
    broadcasts = np.flatnonzero(path.actions == Action.O_S)
    first_sent = broadcasts[np.searchsorted(broadcasts, arrived)]
    service = deliveries + 1 - first_sent
    seen = [empty.mean(), (first_sent - arrived).mean(), service[empty].mean(), service[~empty].mean()]
    seen += [(between[case] ** power).mean() for case in (empty, ~empty) for power in (1, 2)]
    assert seen == pytest.approx(list(theory.rp_moments(EXAMPLE)), rel=0.03)
