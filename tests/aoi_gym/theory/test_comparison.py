import math

import pytest
from hypothesis import given, settings

from aoi_agents import DirectOnly
from aoi_gym import Network, RelaySystem, evaluate, theory
from helpers import ANY_SYSTEM


@pytest.mark.parametrize(("links", "expected"), [((0.8, 0.8), 0.463443), ((0.5, 0.7), 0.409756), ((0.3, 0.3), 0.1701)])
def test_the_better_protocol_changes_at_the_crossover(links, expected):
    p_sd = theory.crossover_p_sd(*links)
    assert p_sd == pytest.approx(expected, abs=5e-5)
    assert theory.better_protocol(RelaySystem(1, p_sd - 1e-9, *links)) == "rp"
    assert theory.better_protocol(RelaySystem(1, p_sd + 1e-9, *links)) == "sp"


@settings(max_examples=150)
@given(ANY_SYSTEM)
def test_the_crossover_is_a_chance_anywhere_in_the_legal_range(system):
    assert 0 <= theory.crossover_p_sd(system.p_sr, system.p_rd) <= 1


def test_the_direct_average_matches_the_exact_engine():
    system = RelaySystem(0.6, 0.4)
    assert theory.direct_average_aoi(system) == pytest.approx(evaluate(system, DirectOnly()).average_aoi)
    assert theory.direct_average_aoi(RelaySystem(p_sd=0)) == math.inf


@pytest.mark.parametrize("name", [name for name in theory.__all__ if name != "crossover_p_sd"])
def test_a_formula_refuses_what_is_no_relay(name):
    with pytest.raises(ValueError, match="must be a RelaySystem"):
        getattr(theory, name)(Network([RelaySystem()]))
