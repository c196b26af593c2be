from dataclasses import replace

import numpy as np
import pytest

from aoi_agents import Whittle
from aoi_gym import Network, RelaySystem, simulate, solve

AGES = np.array([1, 2, 7, 50, 1000, 10**6, 10**9], float)


def index_of(relay, states, weight=1):
    return Whittle(Network([relay] * 3, [weight] * 3)).indices(np.tile(states, 3))[:, 0]


@pytest.mark.parametrize("links", [(1, 0, 0), (0.02, 0, 0), (0.5, 0.9, 0.4)])
def test_without_a_relay_of_use_the_index_is_the_closed_form(links):
    q = links[0]
    found = index_of(RelaySystem(1, *links), [(0, d, d) for d in AGES], weight=3)
    assert found == pytest.approx(3 * q * AGES * (AGES + (2 - q) / q) / 2, rel=1e-6)


def test_a_transmit_cost_comes_off_the_index():
    states = [(0, 2, 2), (0, 1, 9), (0, 20, 20)]
    free = index_of(RelaySystem(), states)
    assert index_of(RelaySystem(transmit_cost=5), states) == pytest.approx(np.maximum(free - 5, 0), abs=0.01 * free[1])


@pytest.mark.parametrize("state", [(0, 12, 12), (1, 1, 6), (3, 10, 14)])
def test_between_the_points_of_the_lattice_the_solver_turns_silent_at_the_index(state):
    relay = RelaySystem()
    [index] = index_of(relay, [state])
    below, above = (
        solve(replace(relay, transmit_cost=share * index)).regret([state]).argmin() for share in (0.98, 1.02)
    )
    assert below != 2 == above


@pytest.mark.parametrize("relay", [RelaySystem(), RelaySystem(0.5, 0, 0.6, 0.7)])
@pytest.mark.parametrize("state_at", [lambda d: (0, d, d), lambda d: (0, 1, d), lambda d: (0, d, d + 1)])
def test_the_index_rises_with_the_age_without_limit(relay, state_at):
    found = index_of(relay, [state_at(d) for d in AGES])
    assert (np.diff(found) > 0).all()
    assert found[-1] > 1e16


def test_a_relay_with_a_channel_to_itself_is_at_its_optimum():
    relays = [RelaySystem(), RelaySystem(0.5, 0, 0.6, 0.7, transmit_cost=4)]
    network = Network(relays, channels=2)
    run = simulate(network, Whittle(network), 2 * 10**6, 0)
    optimum = np.mean([solve(relay).average_cost for relay in relays])
    assert run.average_cost == pytest.approx(optimum, abs=2 * run.cost_ci95)
