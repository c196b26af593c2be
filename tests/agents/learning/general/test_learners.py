"""Small cases whose best policy is known by hand."""

from typing import NamedTuple

import numpy as np
import pytest

from aoi_agents.learning import ALGORITHMS, fit, train
from aoi_gym import CustomSystem, Network, RelaySystem, catalog, measure

SHORT = {"steps": 80_000, "num_envs": 32, "batch_size": 128, "width": 16, "learning_rate": 0.01}


class Link(NamedTuple):
    age: int = 1


class Doors(NamedTuple):
    age: int = 1
    is_left_open: bool = True


def charged_link(price, scale=1.0, offset=0.0):
    """Sending at age n costs (n + 1)/2 + price/n a slot, which for a price of 8 is least at n = 4."""

    def slot(state, action, coin):
        age = 1 if action == 0 else state.age + 1
        return Link(age), offset + scale * (age + price * (action == 0))

    return CustomSystem(slot, Link(), ["send", "wait"], ages=["age"])


def doors(state, action, coin):
    """One of two links is up, and they seldom swap. Staying after a delivery and changing after a loss delivers 90%."""
    age = 1 if (action == 0) == state.is_left_open else state.age + 1
    return Doors(age, state.is_left_open != coin(0.1)), age


@pytest.mark.parametrize(("scale", "offset"), [pytest.param(1e-9, 0, marks=pytest.mark.slow), (1e6, -1e12)])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_threshold_is_found_whatever_the_size_and_sign_of_the_costs(algorithm, scale, offset):
    agent = fit(algorithm, charged_link(8, scale, offset), 0, SHORT)
    assert agent([[1], [2], [3], [4], [5]]).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_memory_follows_a_hidden_link(algorithm):
    system = CustomSystem(doors, Doors(), ["left", "right"], ages=["age"], hidden=["is_left_open"])
    agent = fit(algorithm, system, 0, SHORT)
    assert measure(system, agent, 20_000, seed=0).average_cost == pytest.approx(1 / 0.9, rel=0.02)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_two_channels_go_to_the_two_oldest_of_three_equal_relays(algorithm):
    network = Network([RelaySystem(1, 0.5, 0, 0)] * 3, channels=2)
    agent = fit(algorithm, network, 0, SHORT | {"steps": 20_000})
    ages = [[0, d, d] for d in (1, 4, 5)]
    assert agent([np.roll(ages, shift, axis=0).ravel() for shift in range(3)]).tolist() == [[2, 4], [0, 4], [0, 2]]


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_custom_sources_learn_their_own_costs_from_the_shared_reward(algorithm):
    network = Network([charged_link(8), charged_link(0)], channels=2)
    agent = fit(algorithm, network, 0, SHORT | {"steps": 40_000, "num_envs": 128})
    assert network.layout.sends(agent([[1, 1], [2, 1], [5, 1]])).tolist() == [[0, 1], [0, 1], [1, 1]]


def test_a_buffer_too_large_for_the_inputs_is_refused_before_the_folder_is_made(tmp_path):
    with pytest.raises(ValueError, match="over a gigabyte"):
        train("dqn", catalog.bursty(RelaySystem()), tmp_path / "run", overrides={"buffer_size": 10**7, "memory": 64})
    assert not (tmp_path / "run").exists()
