import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3.common.vec_env import DummyVecEnv

from aoi_gym import AoIRelayEnv, AoIRelayVectorEnv, RelaySystem, solve, theory
from aoi_gym.envs import slot_log
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap

DEFAULT = RelaySystem()


def direct_gap(system):
    return solve(system).gap_percent(theory.direct_average_aoi(system))


@pytest.mark.parametrize(
    "make", [lambda: AoIRelayVecEnv(2), lambda: DummyVecEnv([lambda: gym.make("AoIRelay-v0")] * 2)]
)
def test_a_curriculums_change_starts_the_gap_anew(make):
    envs = RecordGap(make())
    envs.reset()
    envs.step(np.zeros(2, int))
    envs.env_method("set_wrapper_attr", "transmit_cost", 5, indices=[1])
    ages = envs.reset()
    infos = envs.step(np.ones(2, int))[3]
    expected = [solve(system).regret(ages[0])[1] for system in (DEFAULT, RelaySystem(transmit_cost=5))]
    assert [info["regret"] for info in infos] == expected
    assert envs.gap().slots == 2
    assert "the system changed" in envs.gap().note


class NewTraffic(gym.Wrapper):
    def reset(self, **arguments):
        self.set_wrapper_attr("p", 0.5 if self.unwrapped.p != 0.5 else 1.0)
        return self.env.reset(**arguments)


@pytest.mark.parametrize(("copies", "episode"), [(1, 500), (4, 500), (4, 1000)])
def test_systems_that_each_episode_draws_are_pooled(copies, episode):
    envs = RecordGap(DummyVecEnv([lambda: NewTraffic(gym.make("AoIRelay-v0", max_episode_steps=episode))] * copies))
    envs.seed(0)
    envs.reset()
    for _ in range(8000 // copies):
        envs.step(np.zeros(copies, int))
    gap = envs.gap()
    assert (gap.slots, gap.note) == (8000, None)
    truth = np.mean([direct_gap(RelaySystem(p)) for p in (0.5, 1)])
    assert abs(gap.gap_percent - truth) < min(gap.ci95, 2)


def test_copies_with_different_systems_pool_their_gaps_and_intervals():
    systems = [RelaySystem(1, 1, 0, 0)] * 32 + [DEFAULT] * 32  # broadcasting is optimal on the first
    envs = RecordGap(AoIRelayVectorEnv(64, system=systems, max_episode_steps=None))
    envs.reset(seed=0)
    means = np.mean([envs.step(np.zeros(64, int))[4]["regret"][32:] for _ in range(500)], axis=0)
    percents = 100 * means / solve(DEFAULT).average_aoi
    standard_error = percents.std(ddof=1) / 32**0.5
    assert envs.gap().gap_percent == pytest.approx(percents.mean() / 2)
    assert 1 < envs.gap().ci95 / standard_error < 2  # half of a half-width, widened for the start


def test_steps_that_the_log_had_to_drop_leave_no_interval(monkeypatch):
    monkeypatch.setattr(slot_log, "_MOST_STEPS", 1000)
    env = RecordGap(AoIRelayEnv())
    env.reset(seed=0)
    for _ in range(5500):
        env.unwrapped.step(0)
    gap = env.gap()
    assert gap.ci95 == np.inf
    assert "5,000 steps" in gap.note
