import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_agents import OldestFirst, PriceIndex
from aoi_gym import Network, RelaySystem, measure
from aoi_gym.wrappers import RecordGap

TAKING_TURNS = Network([RelaySystem(1, 1, 0, 0)] * 20)
"""Oldest first meets the bound here, but only once the sources are spread out."""


def played(network, kind, copies, steps, **arguments):
    agent = kind(network)
    envs = RecordGap(gym.make_vec("AoINetwork-v0", copies, network=network, **arguments))
    ages, _ = envs.reset(seed=0)
    for _ in range(steps):
        ages = envs.step(agent(ages))[0]
    return envs.gap()


def test_the_warm_up_is_left_out_and_all_slots_are_still_counted():
    gap = played(TAKING_TURNS, OldestFirst, 4, 800, max_episode_steps=400, autoreset_mode="SameStep")
    assert (gap.slots, gap.note) == (3200, None)
    assert gap.gap_percent == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("sources", [10, 30])
def test_the_default_episodes_give_the_long_run_gap(sources):
    network = Network([RelaySystem()] * sources)
    long_run = measure(network, PriceIndex(network), 200_000, seed=0)
    gap = played(network, PriceIndex, 100, 1000)
    assert (gap.slots, gap.note) == (100_000, None)
    assert gap.gap_percent == pytest.approx(long_run.gap_percent, abs=gap.ci95)
    assert gap.ci95 < long_run.gap_percent / 2


def test_episodes_that_are_all_warm_up_leave_no_interval():
    gap = played(TAKING_TURNS, OldestFirst, 4, 800, max_episode_steps=50, autoreset_mode="SameStep")
    assert gap.ci95 == math.inf
    assert "a fresh start every 50 slots" in gap.note


def test_partial_resets_are_fresh_starts_like_any_other():
    def gap_with(options):
        envs = RecordGap(gym.make_vec("AoIRelay-v0", 16, autoreset_mode="Disabled"))
        envs.reset(seed=0)
        for _ in range(30):
            for _ in range(10):
                envs.step(np.zeros(16, int))
            envs.reset(options=options)
        return envs.gap()

    assert gap_with({"reset_mask": np.ones(16, bool)}) == gap_with(None)
    assert "a fresh start every 10 slots" in gap_with(None).note
