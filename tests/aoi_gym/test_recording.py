"""RecordGap, curricula and the observation cap, on every kind of environment."""

import copy
import gzip
import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import DummyVecEnv
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from aoi_agents import OldestFirst, SPAoR
from aoi_gym import AoIRelayEnv, AoIRelayVectorEnv, Network, RelaySystem, measure, solve
from aoi_gym.sb3 import AoINetworkVecEnv, AoIRelayVecEnv
from aoi_gym.wrappers import RecordGap
from helpers import FIXTURES, python

DEFAULT = RelaySystem()


def test_it_gives_what_measure_gives_whatever_is_outside_it(tmp_path):
    recorded = RecordGap(gym.make("aoi_gym:AoIRelay-v0", max_episode_steps=-1, observation_cap=3), log_dir=tmp_path)
    env, best = gym.wrappers.NormalizeReward(gym.wrappers.NormalizeObservation(recorded)), solve(DEFAULT)
    env.reset(seed=0)
    ages = (0, 1, 1)
    for _ in range(2000):
        action = int(SPAoR()(ages))
        assert env.step(action)[4]["regret"] == best.regret(ages)[action]
        ages = env.unwrapped.last_move.after[0]
    assert copy.deepcopy(recorded).gap().gap_percent == pytest.approx(measure(DEFAULT, SPAoR(), 2000, 0).gap_percent)
    points = EventAccumulator(str(tmp_path)).Reload().Scalars("training/gap_percent")
    assert np.mean([point.value for point in points]) == pytest.approx(recorded.gap().gap_percent)


def test_it_loads_no_torch_and_the_checker_needs_no_pygame(tmp_path):
    python(
        "import sys; sys.modules['pygame'] = None\n"
        "import gymnasium as gym; from gymnasium.utils.env_checker import check_env; from aoi_gym.wrappers import *\n"
        "check_env(gym.make('AoIRelay-v0').unwrapped); check_env(gym.make('AoINetwork-v0').unwrapped)\n"
        f"env = RecordGap(gym.make('AoIRelay-v0'), log_dir={str(tmp_path)!r}); env.reset(); env.step(0); env.close()\n"
        "assert 'torch' not in sys.modules"
    )
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("native", [True, False])
def test_autoreset_steps_count_for_nothing(mode, native):
    arguments = {"autoreset_mode": mode} if native else {"vector_kwargs": {"autoreset_mode": mode}}
    envs = RecordGap(gym.make_vec("AoIRelay-v0", 3, None if native else "sync", max_episode_steps=5, **arguments))
    (ages, _), best, regrets = envs.reset(seed=0), solve(DEFAULT), []
    for _ in range(60):
        expected = best.regret(ages)[:, 2]
        ages, rewards, _, _, info = envs.step(np.full(3, 2))
        assert (info["_regret"] == (rewards != 0)).all()
        assert (info["regret"] == expected * info["_regret"]).all()
        regrets += info["regret"][info["_regret"]].tolist()
    assert (envs.gap().slots, envs.gap().average_aoi) == (len(regrets), pytest.approx(best.lower + np.mean(regrets)))


@pytest.mark.parametrize(
    "make", [lambda: AoIRelayVecEnv(2), lambda: DummyVecEnv([lambda: gym.make("AoIRelay-v0")] * 2)]
)
def test_it_follows_a_curriculum_in_a_vec_env(make):
    envs = RecordGap(make())
    envs.reset()
    envs.step(np.zeros(2, int))
    envs.env_method("set_wrapper_attr", "transmit_cost", 5, indices=[1])
    ages, infos = envs.reset(), envs.step(np.ones(2, int))[3]
    expected = [solve(system).regret(ages[0])[1] for system in (DEFAULT, RelaySystem(transmit_cost=5))]
    assert ([info["regret"] for info in infos], envs.gap().slots) == (expected, 2)


def test_a_changed_parameter_takes_effect_at_once_and_is_checked():
    envs = [
        gym.make("AoIRelay-v0"),
        gym.make("AoINetwork-v0"),
        RecordGap(gym.make_vec("AoIRelay-v0", 2)),
        AoIRelayVecEnv(2),
        AoINetworkVecEnv(2),
    ]
    for env in envs:
        change, action = (env.set_wrapper_attr, 0) if isinstance(env, gym.Env) else (env.set_attr, np.zeros(2, int))
        env.reset()
        env.step(action)
        for name, value in {"p": 1, "p_sd": 1, "p_sr": 1, "transmit_cost": 2}.items():
            change(name, value)
        with pytest.raises(ValueError, match="p_rd must be"):
            change("p_rd", 1.5)
        env.step(action)
        for _ in range(20):
            assert (env.step(action)[0][..., :3] == (0, 1, 1)).all()
    assert envs[0].step(0)[1] == -3


@pytest.mark.parametrize("make", [AoIRelayEnv, AoIRelayVectorEnv, AoIRelayVecEnv, AoINetworkVecEnv])
def test_the_cap_clips_only_what_is_observed(make):
    env = make(observation_cap=4)
    env.reset()
    for _ in range(9):
        observation, reward, *_ = env.step([6 if make is AoINetworkVecEnv else 2])
    assert (observation.max(), env.observation_space.high.max(), env.observation_space.low.max(), reward) == (
        4,
        4,
        0,
        -10,
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [AoIRelayEnv, AoIRelayVectorEnv, AoINetworkVecEnv])
def test_an_unknown_argument_is_one_error_of_both_kinds(make):
    for kind in (TypeError, ValueError):
        with pytest.raises(kind, match="unexpected keyword argument 'from_pixels'"):
            make(from_pixels=True)
    with pytest.raises(ValueError, match="AoINetwork-v0"):
        AoIRelayEnv(system=Network([DEFAULT]))


def test_pickles_of_version_0_1_go_on_as_they_would_have():
    envs, others = pickle.loads(gzip.decompress((FIXTURES / "pickles-0.1/objects.pickle.gz").read_bytes()))
    for name, expected in json.loads((FIXTURES / "pickles-0.1/rewards.json").read_text()).items():
        actions = [slot % 3 if name in ("scalar", "index") else (slot + np.arange(3)) % 3 for slot in range(300)]
        rewards = np.array([np.sum(envs[name].step(action)[1]) for action in actions])
        assert [rewards.sum(), rewards @ np.arange(300)] == expected
    assert "age at D" in envs["scalar"].render()
    assert others[-1].regret([0, 1, 1])[0] == others[-1].policy([0, 1, 1])[0] == others[2]([0, 1, 1]) == 0


def test_the_chart_leaves_out_autoreset_steps(tmp_path):
    envs = RecordGap(AoIRelayVectorEnv(4, max_episode_steps=3), log_dir=tmp_path)
    envs.reset(seed=0)
    total = sum(envs.step(np.ones(4, int))[4]["regret"].sum() for _ in range(40))
    envs.close()
    [point] = EventAccumulator(str(tmp_path)).Reload().Scalars("training/gap_percent")
    assert (point.step, point.value) == (120, pytest.approx(100 * total / 120 / solve(DEFAULT).average_aoi, rel=1e-5))


def test_a_wait_that_a_reset_cuts_off_leaves_no_interval():
    env = RecordGap(AoIRelayEnv())
    for actions in ([2] * 60 + [0] * 3000, [2] * 200, [0] * 3000):  # the first wait ends, so the second is no stop
        env.reset(seed=0)
        for action in actions:
            env.step(action)
    gap = env.gap()
    assert (gap.ci95, gap.stops_delivering) == (np.inf, False) and "use longer episodes" in gap.note


def test_copies_with_different_systems_pool_their_gaps_and_intervals():
    systems = [RelaySystem(1, 1, 0, 0)] * 32 + [DEFAULT] * 32  # broadcasting is optimal on the first
    envs = RecordGap(AoIRelayVectorEnv(64, system=systems, max_episode_steps=None))
    envs.reset(seed=0)
    means = np.mean([envs.step(np.zeros(64, int))[4]["regret"][32:] for _ in range(500)], axis=0)
    percents, gap = 100 * means / solve(DEFAULT).average_aoi, envs.gap()
    assert gap.gap_percent == pytest.approx(percents.mean() / 2)
    assert 1 < gap.ci95 / (percents.std(ddof=1) / 32**0.5) < 2  # half of a half-width, widened for the start


def played(envs, policy, steps):
    ages = envs.reset()
    for _ in range(steps):
        ages = envs.step(policy(ages))[0]
    return envs.gap()


def test_the_interval_allows_for_a_networks_fresh_starts_or_there_is_none(tmp_path):
    network = Network([RelaySystem(1, 1, 0, 0)] * 20)  # taking turns meets the bound, but only once they are spread out
    gap = played(RecordGap(AoINetworkVecEnv(4, network=network, max_episode_steps=400)), OldestFirst(network), 790)
    assert 1 < gap.gap_percent < gap.ci95 < 3
    envs = RecordGap(AoINetworkVecEnv(4, network=network, max_episode_steps=100), log_dir=tmp_path)
    with pytest.warns(RuntimeWarning, match="longer episodes"):
        gap = played(envs, OldestFirst(network), 790)
    assert gap.ci95 == np.inf and "longer episodes" in gap.note


def test_short_episodes_do_not_hide_a_stop():
    envs = RecordGap(AoIRelayVecEnv(64, max_episode_steps=100))
    envs.seed(0)
    gap = played(envs, lambda ages: np.where(ages[:, 2] > 25, 2, SPAoR()(ages)), 1200)
    assert gap.ci95 == np.inf and "a reset cut off a wait" in gap.note


def test_a_subclass_may_note_a_parameter_before_it_passes_it_on():
    class Mine(AoIRelayEnv):
        def __init__(self, p):
            self.p = p
            super().__init__(p=p)

    assert Mine(0.3).p == 0.3
