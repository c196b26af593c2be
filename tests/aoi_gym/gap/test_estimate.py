import math

import gymnasium as gym
import numpy as np
import pytest

from aoi_agents import SPAoR
from aoi_gym import AoIRelayEnv, RelaySystem, solve, theory
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap

DEFAULT = RelaySystem()


def played(envs, policy, steps, seed=0):
    envs.seed(seed)
    ages = envs.reset()
    for _ in range(steps):
        ages = envs.step(policy(ages))[0]
    return envs.gap()


def test_the_interval_covers_the_closed_form_and_raises_no_false_alarm():
    truth = solve(DEFAULT).gap_percent(theory.sp_average_aoi(DEFAULT))
    gaps = [played(RecordGap(AoIRelayVecEnv(16)), SPAoR(), 400, seed) for seed in range(20)]
    assert {gap.note for gap in gaps} == {None}
    assert sum(abs(gap.gap_percent - truth) < gap.ci95 for gap in gaps) >= 18
    assert max(gap.ci95 for gap in gaps) < truth / 3


def test_the_gap_in_cost_is_that_in_percent():
    gap = played(RecordGap(AoIRelayVecEnv(16)), SPAoR(), 400)
    percent = solve(DEFAULT).lower / 100
    assert (gap.gap_cost, gap.cost_ci95) == pytest.approx((gap.gap_percent * percent, gap.ci95 * percent))


def test_before_the_first_slot_there_is_no_gap():
    gap = RecordGap(AoIRelayEnv()).gap()
    assert (math.isnan(gap.gap_percent), gap.slots, gap.note) == (True, 0, "no slot has been played yet")


def test_a_plain_cost_that_disagrees_with_the_regret_is_noted():
    """Starts in a bad state cost much, though the agent is not to blame, and so has no regret."""
    envs = RecordGap(gym.make_vec("AoIRelay-v0", 64))
    policy = solve(DEFAULT).policy
    envs.reset(seed=0)
    for _ in range(3):
        ages, _ = envs.reset(options={"ages": (0, 500, 500)})
        for _ in range(200):
            ages = envs.step(policy(ages.astype(int)))[0]
    assert "disagrees with the regret's estimate" in envs.gap().note
    assert envs.gap().ci95 == math.inf


def test_an_agent_that_stops_has_an_infinite_gap():
    gap = played(RecordGap(AoIRelayVecEnv(2)), lambda ages: np.full(2, 2), 900)
    assert (gap.stops_delivering, gap.gap_percent, gap.average_aoi) == (True, math.inf, math.inf)


def test_a_wait_that_a_reset_cuts_off_leaves_no_interval():
    env = RecordGap(AoIRelayEnv())
    for actions in ([2] * 60 + [0] * 3000, [2] * 200, [0] * 3000):  # the first wait ends, so the second is no stop
        env.reset(seed=0)
        for action in actions:
            env.step(action)
    gap = env.gap()
    assert (gap.ci95, gap.stops_delivering) == (math.inf, False)
    assert "use longer episodes" in gap.note


def test_short_episodes_do_not_hide_a_stop():
    envs = RecordGap(AoIRelayVecEnv(64, max_episode_steps=100))
    gap = played(envs, lambda ages: np.where(ages[:, 2] > 25, 2, SPAoR()(ages)), 1200)
    assert gap.ci95 == math.inf
    assert "a reset cut off a wait" in gap.note
