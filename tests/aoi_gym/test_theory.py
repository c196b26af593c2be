import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reference
from aoi_agents import RPAoR, SPAoR
from aoi_gym import Action, RelaySystem, simulate, theory
from helpers import ANY_SYSTEM, SYSTEMS

EXAMPLE = RelaySystem(0.6, 0.2, 0.8, 0.3)


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_theorems_1_and_3(case):
    assert theory.sp_average_aoi(case["system"]) == pytest.approx(case["sp"][0], abs=1e-7)
    assert theory.rp_average_aoi(case["system"]) == pytest.approx(case["rp"][0], abs=1e-7)


@pytest.mark.parametrize(
    ("parameters", "sp", "rp"),
    [
        ((1, 0, 1, 1), math.inf, 2.5),
        ((1, 1, 1, 1), 1, 1),
        ((0.5, 0, 0, 1), math.inf, math.inf),
        ((0.5, 0, 1, 0), math.inf, math.inf),
        ((0.5, 0.25, 0, 0), 5, 5),
        ((1, 0.25, 0.5, 0), 4, math.inf),
    ],
)
def test_corners(parameters, sp, rp):
    system = RelaySystem(*parameters)
    assert (theory.sp_average_aoi(system), theory.rp_average_aoi(system)) == pytest.approx((sp, rp))


@settings(max_examples=150)
@given(ANY_SYSTEM)
def test_nothing_is_nan_anywhere_in_the_legal_range(system):
    for average in (theory.sp_average_aoi(system), theory.rp_average_aoi(system)):
        assert average >= 1 / system.p * (1 - 1e-12)
    assert all(value >= 0 for value in (*theory.sp_moments(system), *theory.rp_moments(system)))
    assert sum(theory.rp_stationary_distribution(system)) == pytest.approx(1)
    assert 0 < theory.sp_optimal_p(system) <= 1
    assert 0 <= theory.crossover_p_sd(system.p_sr, system.p_rd) <= 1


@settings(max_examples=40)
@given(st.tuples(*[st.sampled_from([0, 0.5, 1]) | st.floats(0.01, 1)] * 3))
def test_no_p_on_a_grid_beats_the_best_p(links):
    for best_p, average in ((theory.sp_optimal_p, theory.sp_average_aoi), (theory.rp_optimal_p, theory.rp_average_aoi)):
        on_grid = min(average(RelaySystem(p, *links)) for p in np.linspace(0.02, 1, 50))
        assert average(RelaySystem(best_p(RelaySystem(1, *links)), *links)) <= on_grid * (1 + 1e-9)


def test_theorem_4_fails_where_the_relay_is_worse():
    system = RelaySystem(1, 0.634, 0.274, 0.05)
    best = replace(system, p=theory.rp_optimal_p(system))
    assert best.p == pytest.approx(0.21, abs=0.01)
    assert (theory.rp_average_aoi(best), theory.rp_average_aoi(system)) == pytest.approx((14.2, 17.4), abs=0.05)


@pytest.mark.parametrize(("links", "expected"), [((0.8, 0.8), 0.463443), ((0.5, 0.7), 0.409756), ((0.3, 0.3), 0.1701)])
def test_crossover(links, expected):
    p_sd = theory.crossover_p_sd(*links)
    assert p_sd == pytest.approx(expected, abs=5e-5)
    assert [theory.better_protocol(RelaySystem(1, p_sd + step, *links)) for step in (-1e-9, 1e-9)] == ["rp", "sp"]


@given(SYSTEMS)
def test_sp_moments_give_theorem_1(system):
    moments = theory.sp_moments(system)
    if math.isfinite(moments.service):
        average = moments.service + moments.interdeparture_squared / moments.interdeparture / 2 - 0.5
        assert average == pytest.approx(theory.sp_average_aoi(system))


def test_sp_moments_match_a_simulation():
    path = simulate(EXAMPLE, SPAoR(), 500_000, seed=0, path=True).path
    deliveries = np.flatnonzero(path.destination_received[:-1])
    gaps, moments = np.diff(deliveries), theory.sp_moments(EXAMPLE)
    seen = path.ages[deliveries + 1, 2].mean(), gaps.mean(), (gaps**2).mean()
    assert seen == pytest.approx((moments.service, moments.interdeparture, moments.interdeparture_squared), rel=0.02)


def test_rp_quantities_match_a_simulation():
    path = simulate(EXAMPLE, RPAoR(), 500_000, seed=0, path=True).path
    s, r, d = path.ages[:-1, 0], path.ages[1:, 1] - 1, path.ages[1:, 2] - 1  # at the end of each slot
    distribution = np.bincount(2 * (s < np.minimum(r, d)) + (r < d)) / len(s)
    assert theory.rp_stationary_distribution(EXAMPLE) == pytest.approx(distribution, abs=0.004)
    assert theory.rp_stationary_distribution(EXAMPLE) == pytest.approx(
        (0.153129, 0.266312, 0.207723, 0.372836), abs=1e-6
    )

    deliveries, moments = np.flatnonzero(path.destination_received[:-1]), theory.rp_moments(EXAMPLE)
    gaps, deliveries = np.diff(deliveries), deliveries[:-1]
    empty, born = s[deliveries] == d[deliveries], deliveries - d[deliveries]
    broadcasts = np.flatnonzero(path.actions == Action.O_S)
    first_sent = broadcasts[np.searchsorted(broadcasts, born)]
    service = deliveries + 1 - first_sent
    seen = [empty.mean(), (first_sent - born).mean(), service[empty].mean(), service[~empty].mean()]
    seen += [(gaps[which] ** power).mean() for which in (empty, ~empty) for power in (1, 2)]
    assert seen == pytest.approx(list(moments), rel=0.03)
