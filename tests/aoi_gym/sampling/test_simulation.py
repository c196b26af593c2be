import math
import tracemalloc

import numpy as np
import pytest

from aoi_agents import MaxWeight, RandomAgent, RPAoR, SPAoR
from aoi_gym import Network, RelaySystem, simulate, theory
from systems import CHARGED, KINDS, SENSOR


def at_random(system):
    shape = (*system.layout.action_shape, system.layout.choices)
    return lambda observations: np.full((len(observations), *shape), 1 / system.layout.choices)


def test_the_interval_covers_about_95_percent():
    system = RelaySystem()
    runs = [simulate(system, RPAoR(), 30_000, seed) for seed in range(300)]
    covered = np.mean([abs(run.average_aoi - theory.rp_average_aoi(system)) <= run.ci95 for run in runs])
    assert 0.91 <= covered <= 0.985


def test_a_seed_gives_the_interval_that_it_gave_in_version_0_2():
    assert simulate(RelaySystem(), SPAoR(), 1000, 0).ci95 == pytest.approx(0.619628, abs=1e-6)


@pytest.mark.filterwarnings("ignore:simulate")
@pytest.mark.parametrize("kind", KINDS)
def test_the_seed_decides_the_run(kind):
    system = KINDS[kind]
    first, again, other = (simulate(system, at_random(system), 2000, seed).average_cost for seed in (1, 1, 2))
    assert first == again != other


def test_memory_does_not_grow_with_the_slots():
    def peak(slots):
        tracemalloc.start()
        simulate(RelaySystem(), SPAoR(), slots, seed=0)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(10**7) < peak(10**5) + 2**20


@pytest.mark.filterwarnings("ignore:simulate")
def test_one_slot_has_its_own_age():
    assert simulate(RelaySystem(1, 1, 1, 1), SPAoR(), 1).average_aoi == 1


def test_a_path_has_the_length_that_was_asked_for():
    assert len(simulate(RelaySystem(), SPAoR(), 1e4, path=12).path.ages) == 12


def test_only_a_relay_has_a_path():
    with pytest.raises(ValueError, match="only a RelaySystem"):
        simulate(CHARGED, MaxWeight(CHARGED), path=True)


@pytest.mark.parametrize("name, value", [("slots", 0), ("slots", 10**15), ("seed", -1), ("path", 10**9)])
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        simulate(RelaySystem(), RandomAgent(), **{name: value})


def test_the_sources_figures_add_up_to_the_networks():
    run = simulate(CHARGED, MaxWeight(CHARGED), 50_000, 0)
    paid = np.multiply(run.source_share, [source.transmit_cost for source in CHARGED.sources])
    assert run.average_aoi == pytest.approx(np.average(run.source_aoi, weights=CHARGED.weights))
    assert run.average_cost == pytest.approx(run.average_aoi + np.average(paid, weights=CHARGED.weights))
    assert run.transmit_rate == pytest.approx(sum(run.source_share))


def test_a_source_that_two_channels_name_sends_once():
    network = Network([RelaySystem(1, 1, 0, 0, transmit_cost=3)], channels=2)
    run = simulate(network, lambda ages: np.zeros((len(ages), 2), int), 1000, 0)
    assert (run.average_cost, run.transmit_rate, run.source_share) == (4, 0.5, (1,))


def test_a_custom_cost_is_not_called_an_age():
    run = simulate(SENSOR, at_random(SENSOR), 5000, 0)
    assert math.isnan(run.average_aoi)
    assert math.isfinite(run.average_cost)


def always(action):
    return lambda observations: np.full(len(observations), action)


@pytest.mark.parametrize("source, silence", [(RelaySystem(), 2), (SENSOR, 1)])
@pytest.mark.parametrize("in_network", [False, True])
def test_a_policy_that_stops_delivering_is_reported_with_and_without_a_network(source, silence, in_network):
    with pytest.warns(RuntimeWarning, match="stops delivering"):
        run = simulate(Network([source]) if in_network else source, always(silence), 5000, 0)
    assert (run.average_cost, run.cost_ci95, run.starved) == (math.inf, math.inf, (0,))


def test_only_the_starved_source_has_an_infinite_age():
    with pytest.warns(RuntimeWarning, match="stops delivering from source '0'"):
        run = simulate(CHARGED, lambda ages: 2 + 2 * (ages[:, 5] < ages[:, 8]), 50_000, 0)
    assert np.isinf(run.source_aoi).tolist() == [True, False, False]


def test_a_short_run_has_no_interval():
    with pytest.warns(RuntimeWarning, match="too short"):
        assert simulate(CHARGED, MaxWeight(CHARGED), 100, 0).ci95 == math.inf
