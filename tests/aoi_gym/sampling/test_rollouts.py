from typing import NamedTuple

import numpy as np
import pytest

from aoi_agents import MaxWeight
from aoi_gym import CustomSystem, Network, RelaySystem, simulate
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sampling import advance_all, advance_relays, rollouts, run_policy
from systems import KINDS, SENSOR

ALL_UP = np.array([15, 15], np.uint8)  # an arrival, and all three links


def test_advance_all_can_be_called_from_python():
    after = np.zeros(6, np.int64)
    advance_all(np.array([0, 5, 5, 2, 3, 9]), 3, ALL_UP, after)
    assert after.tolist() == [0, 6, 6, 0, 4, 4]


def test_the_first_channel_that_names_a_source_counts():
    after = np.zeros(6, np.int64)
    advance_relays(np.array([0, 5, 5, 2, 3, 9]), np.array([3, 2]), ALL_UP, after)
    assert after.tolist() == [0, 6, 6, 0, 4, 4]


@pytest.mark.parametrize("kind", ["network", "channels"])
def test_the_tuned_ways_take_the_trajectory_of_the_plain_one(kind):
    network = KINDS[kind]
    scheduler = MaxWeight(network)
    decide = CheckedPolicy(scheduler, network).sample
    plain, *tuned = (
        next(copies.play(1000))
        for copies in (
            rollouts._AnyCopies(network, decide, seed=3, count=1),
            rollouts._RelayCopies(network, decide, seed=3, count=1),
            rollouts._CompiledCopy(network, scheduler.compiled_loop(), seed=3),
        )
    )
    for stretch in tuned:
        for part, plain_part in zip(stretch, plain, strict=True):
            np.testing.assert_allclose(part, plain_part)


def test_a_relay_that_is_never_used_does_not_keep_the_copies_few():
    network = Network([SENSOR, RelaySystem(1, 0.6, 0, 0)])
    policy = CheckedPolicy(lambda states: (states[:, 0] < states[:, 4]).astype(int), network)
    assert run_policy(network, policy, 100_000, 0).copies >= 50


class Clock(NamedTuple):
    phase: int = 0


def test_a_deterministic_cycle_has_its_average_within_the_interval():
    def tick(state, action, coin):
        return Clock((state.phase + 1) % 7), state.phase

    run = simulate(CustomSystem(tick, Clock(), ["send", "wait"]), lambda states: np.zeros(len(states), int), 20_000, 0)
    assert abs(run.average_cost - 3) <= run.cost_ci95 < 0.01
