import math

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import reference
from aoi_agents import DirectOnly, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import (
    Network,
    RelaySystem,
    TooLargeError,
    evaluate,
    simulate,
    theory,
)
from aoi_gym.exact.evaluate import chain, evaluate_trusted
from helpers import SYSTEMS, sp_except

DEFAULT = RelaySystem()
CLOSED_FORMS = [
    (SPAoR(), theory.sp_average_aoi),
    (RPAoR(), theory.rp_average_aoi),
    (DirectOnly(), theory.direct_average_aoi),
]


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_reference_values(case):
    for name, agent in (("sp", SPAoR()), ("rp", RPAoR())):
        result = evaluate(case["system"], agent)
        seen = result.average_aoi, result.peak_aoi, result.transmit_rate, result.violation(10)
        assert seen == pytest.approx(case[name], abs=1e-7)
    assert evaluate(case["system"], RatioAoR(0.5)).average_aoi == pytest.approx(case["ratio"], abs=1e-7)


@given(SYSTEMS, st.sampled_from(CLOSED_FORMS))
def test_the_chain_gives_the_closed_forms(system, case):
    agent, closed_form = case
    assume(closed_form(system) < math.inf)
    result = evaluate_trusted(system, agent, 1e-9)
    assert result.average_aoi == pytest.approx(closed_form(system), abs=result.error + 1e-12, rel=0)


@pytest.mark.slow
@given(SYSTEMS)
@example(DEFAULT)
@example(RelaySystem(0.92096, 0, 0.068946, 0.286566))  # SP-AoR's average of 608 is past the limit of states
def test_closed_form_equals_exact_equals_simulated(system):
    for agent, closed_form in CLOSED_FORMS:
        average = closed_form(system)
        try:
            result = evaluate(system, agent)
        except TooLargeError:
            assert 500 < average < math.inf
        else:
            assert result.average_aoi == pytest.approx(average, abs=result.error + 1e-12, rel=0)
        if average < math.inf:
            run = simulate(system, agent, max(200_000, int(2000 * average)), seed=0)
            assert run.average_aoi == pytest.approx(average, abs=3 * run.ci95 + 1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-11])
def test_the_error_estimate_covers_the_error(tolerance):
    system = RelaySystem(p=0.2)
    result = evaluate(system, RPAoR(), tolerance=tolerance)
    assert abs(result.average_aoi - theory.rp_average_aoi(system)) <= result.error <= tolerance * result.average_aoi


def test_the_distribution_of_one_link_is_geometric():
    result = evaluate(RelaySystem(1, 0.25, 0.5, 0.5, transmit_cost=3), DirectOnly())
    assert result.distribution[:20] == pytest.approx([0, *(0.25 * 0.75 ** np.arange(19))])
    assert [result.violation(x) for x in (-1, 2.5, 3, math.inf)] == pytest.approx([1, 0.75**2, 0.75**3, 0])
    assert result.average_cost == pytest.approx(4 + 3)


@pytest.mark.parametrize(
    "policy",
    [
        sp_except(lambda s, r, d: (r > d) & (r % 3 == 0) & (s > 0), 2),
        sp_except(lambda s, r, d: (r > d) & (d < 9), 2),
        RandomAgent(),
    ],
)
def test_stale_readers_and_randomised_policies_match_a_simulation(policy):
    system = RelaySystem(0.6, 0.5, 0.2, 0.6)
    result, run = evaluate(system, policy), simulate(system, policy, 2_000_000, seed=0)
    assert run.average_aoi == pytest.approx(result.average_aoi, abs=2 * run.ci95)
    assert run.transmit_rate == pytest.approx(result.transmit_rate, abs=0.002)
    assert result.average_aoi > theory.sp_average_aoi(system) + 4 * run.ci95


def test_a_deaf_relay_is_seen_at_its_ever_growing_age():
    system = RelaySystem(1, 0.5, 0, 0.5)
    waits_later = sp_except(lambda s, r, d: (r > 5000) & (d < 3), 2)
    assert evaluate(system, waits_later).average_aoi == pytest.approx(2.75)
    assert evaluate(system, sp_except(lambda s, r, d: r - d > 5000, 2)).average_aoi == math.inf
    with pytest.raises(ValueError, match="still depends"):
        evaluate(system, sp_except(lambda s, r, d: r % 2 == 0, 2))


def test_at_the_state_limit_a_stale_relay_is_lumped_only_if_the_policy_ignores_it(monkeypatch):
    monkeypatch.setattr(chain, "MAX_STATES", 60_000)
    system = RelaySystem(0.8, 0.3, 0.001, 0.5)
    assert evaluate(system, lambda ages: SPAoR()(ages)).average_aoi == pytest.approx(theory.sp_average_aoi(system))
    with pytest.raises(TooLargeError, match="simulate"):
        evaluate(system, sp_except(lambda s, r, d: (r > 3000) & (d == 2), 2))


def test_a_subclass_that_reads_a_stale_relay_is_not_lumped():
    class Hesitant(SPAoR):
        act = staticmethod(sp_except(lambda s, r, d: (r > d) & (d < 8), 2))

    assert evaluate(DEFAULT, Hesitant()) == evaluate(DEFAULT, Hesitant.act)


def test_a_huge_system_is_refused():
    with pytest.raises(TooLargeError, match="theory"):
        evaluate(RelaySystem(p=1e-7), SPAoR())


def test_a_network_is_sent_to_the_simulator():
    with pytest.raises(ValueError, match="simulate"):
        evaluate(Network([DEFAULT] * 2), SPAoR())
