"""The count under random stacks of wrappers, autoreset modes and resets, against a plain count of the slots."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from gymnasium.wrappers import vector as vector_wrappers
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from aoi_gym import RelaySystem, solve
from aoi_gym.gap import Recorder
from aoi_gym.wrappers import RecordGap

ID = "aoi_gym:AoIRelay-v0"
SYSTEM = RelaySystem(transmit_cost=0.5)
COPIES = 3


class PlainCount(gym.Wrapper):
    """Innermost, it sees every slot."""

    def __init__(self, env, moves):
        super().__init__(env)
        self.moves = moves

    def reset(self, **arguments):
        self.ages, info = self.env.reset(**arguments)
        self.is_fresh = True
        return self.ages, info

    def step(self, action):
        self.moves.append((*self.ages, action, self.is_fresh))
        self.is_fresh = False
        result = self.env.step(action)
        self.ages = result[0]
        return result


class Repeat(gym.Wrapper):
    def step(self, action):
        for _ in range(3):
            observation, reward, terminated, truncated, info = self.env.step(action)
            if terminated or truncated:
                break
        return observation, reward, terminated, truncated, info


class EndsWhenStale(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated or info["aoi"] >= 7, truncated, info


class WaitsAtFirst(gym.Wrapper):
    def reset(self, **arguments):
        self.env.reset(**arguments)
        observation, _, _, _, _ = self.env.step(2)
        return observation, {}


class SwapsActions(gym.ActionWrapper):
    def action(self, action):
        return 2 - action


WRAPPERS = {
    "repeat": Repeat,
    "terminate": EndsWhenStale,
    "step in reset": WaitsAtFirst,
    "swap": SwapsActions,
    "time limit": lambda env: gym.wrappers.TimeLimit(env, 11),
    "normalise": gym.wrappers.NormalizeObservation,
    "clip": lambda env: gym.wrappers.ClipReward(env, -1, 0),
    "stack": lambda env: gym.wrappers.FrameStackObservation(env, 2),
}
STACKS = st.lists(st.sampled_from(sorted(WRAPPERS)), max_size=4)
SEEDS = st.integers(0, 2**16)


def wrapped(stack, moves):
    env = PlainCount(gym.make(ID, system=SYSTEM, max_episode_steps=-1), moves)
    for name in stack:
        env = WRAPPERS[name](env)
    return env


def assert_counted(recorded, moves):
    table = np.array(moves, int)
    ages, actions, is_fresh = table[:, :3], table[:, 3], table[:, 4]
    regrets = solve(SYSTEM).regret(ages)[np.arange(len(table)), actions]
    gap = recorded.gap()
    assert gap.slots == len(table)
    assert gap.gap_cost == pytest.approx(regrets.mean())
    assert gap.average_cost - gap.average_aoi == pytest.approx(0.5 * np.mean(actions != 2))
    assert recorded._recorder._groups[0].tally.starts.episodes == is_fresh.sum()


@given(STACKS, STACKS, SEEDS)
def test_a_scalar_environment(inside, outside, seed):
    moves = []
    env = recorded = RecordGap(wrapped(inside, moves))
    for name in outside:
        env = WRAPPERS[name](env)
    rng = np.random.default_rng(seed)
    env.reset(seed=seed)
    for _ in range(60):
        _, _, terminated, truncated, _ = env.step(rng.integers(3))
        while terminated or truncated or rng.random() < 0.1:
            env.reset()
            terminated = truncated = False
    assert_counted(recorded, moves)


@settings(max_examples=50)
@given(STACKS, st.sampled_from(AutoresetMode), SEEDS)
def test_gymnasiums_vector_of_scalar_environments(stack, mode, seed):
    moves = []
    envs = RecordGap(SyncVectorEnv([lambda: wrapped(stack, moves)] * COPIES, autoreset_mode=mode))
    rng = np.random.default_rng(seed)
    envs.reset(seed=seed)
    for _ in range(40):
        _, _, terminated, truncated, _ = envs.step(rng.integers(3, size=COPIES))
        mask = rng.random(COPIES) < 0.1
        if mode is AutoresetMode.DISABLED:
            mask |= terminated | truncated
        if mask.any():
            envs.reset(options={"reset_mask": mask})
    assert_counted(envs, moves)


@given(STACKS, st.booleans(), SEEDS)
def test_a_dummy_vec_env(stack, is_normalised, seed):
    moves = []
    envs = DummyVecEnv([lambda: wrapped(stack, moves)] * COPIES)
    envs = RecordGap(VecNormalize(VecMonitor(envs)) if is_normalised else envs)
    rng = np.random.default_rng(seed)
    envs.seed(seed)
    envs.reset()
    for _ in range(40):
        envs.step(rng.integers(3, size=COPIES))
        if rng.random() < 0.05:
            envs.reset()
    assert_counted(envs, moves)


class PlainVectorCount(gym.vector.VectorWrapper):
    def __init__(self, envs, moves):
        super().__init__(envs)
        self.moves = moves
        self.is_fresh = np.ones(COPIES, bool)

    def reset(self, seed=None, options=None):
        self.is_fresh |= (options or {}).get("reset_mask", True)
        self.ages, info = self.env.reset(seed=seed, options=options)
        return self.ages, info

    def step(self, actions):
        result = self.env.step(actions)
        played = result[1] != 0
        self.moves += np.column_stack([self.ages, actions, self.is_fresh])[played].tolist()
        self.is_fresh = result[3] | ~played
        self.ages = result[0]
        return result


class RepeatsVector(gym.vector.VectorWrapper):
    def step(self, actions):
        result = self.env.step(actions)
        return result if result[3].any() else self.env.step(actions)


@given(st.sampled_from(AutoresetMode), st.sampled_from([1, 4, 1000]), st.booleans(), st.booleans(), SEEDS)
def test_our_own_vector_environment(mode, limit, repeats, lists_infos, seed):
    moves = []
    envs = PlainVectorCount(
        gym.make_vec(ID, COPIES, system=SYSTEM, max_episode_steps=limit, autoreset_mode=mode), moves
    )
    envs = RepeatsVector(envs) if repeats else envs
    envs = RecordGap(vector_wrappers.DictInfoToList(envs) if lists_infos else envs)
    rng = np.random.default_rng(seed)
    envs.reset(seed=seed)
    for _ in range(40):
        truncated = envs.step(rng.integers(3, size=COPIES))[3]
        mask = rng.random(COPIES) < 0.1
        if mode is AutoresetMode.DISABLED:
            mask |= truncated
        envs.reset(options={"reset_mask": mask})
    assert_counted(envs, moves)


def test_environments_in_other_processes():
    def gap(mode):
        envs = RecordGap(gym.make_vec(ID, 2, mode, wrappers=[Repeat, EndsWhenStale]))
        envs.reset(seed=0)
        for _ in range(50):
            envs.step(np.zeros(2, int))
        envs.close()
        return envs.gap()

    assert gap("async") == gap("sync")


def test_a_recorder_that_is_dropped_leaves_the_environment_free():
    env = gym.make(ID)
    Recorder(env)
    assert not env.unwrapped.slot_log.pages


def test_a_recorder_is_dropped_quietly_when_python_has_taken_its_modules_apart(monkeypatch):
    env = gym.make("aoi_gym:AoIRelay-v0").unwrapped
    recorder = Recorder(env)
    monkeypatch.delattr(gym, "error")
    del recorder
    assert not env.slot_log.pages
