"""These fail when Stable-Baselines3 changes a field that we read."""

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from aoi_gym import RelaySystem
from aoi_gym.policies.sb3 import internals
from aoi_gym.sb3 import AoIRelayVecEnv
from tiny_models import relay_env, reloaded, trained, untrained


class Diary(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.moves = []

    def step(self, action):
        before = self.unwrapped.whole_state()
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.moves.append([*before, action, *observation, not truncated])
        return observation, reward, terminated, truncated, info


@pytest.mark.parametrize("learner", [PPO, MaskablePPO, DQN])
def test_the_buffer_holds_the_moves_that_were_played(learner):
    diaries = [Diary(relay_env(max_episode_steps=limit)) for limit in (5, 7)]
    model = untrained(learner, DummyVecEnv([lambda diary=diary: diary for diary in diaries])).learn(64)
    played = np.stack([diary.moves for diary in diaries], axis=1).reshape(64, -1)
    buffer = internals.traces_of(model).buffer
    kept = np.hstack([buffer.observations, buffer.actions, buffer.next_observations])
    assert (buffer.has_next[:-2] == played[:-2, -1]).all()
    assert (kept[buffer.has_next] == played[buffer.has_next, :-1]).all()


def test_the_buffer_holds_the_masks():
    buffer = internals.traces_of(trained(MaskablePPO, AoIRelayVecEnv(3))).buffer
    assert (buffer.masks == RelaySystem().action_masks(buffer.observations)).all()


def test_a_saved_model_keeps_its_last_observations(tmp_path):
    env = VecNormalize(AoIRelayVecEnv(1))
    traces = internals.traces_of(reloaded(trained(PPO, env), tmp_path))
    assert traces.unnormalised_observations.tolist() == [[0, 1, 1]]
    assert traces.last_observations == pytest.approx(env.normalize_obs(env.get_original_obs()))
    assert traces.buffer is None


def test_a_model_tells_its_system_only_if_its_environments_agree():
    systems = [RelaySystem(p=0.3), RelaySystem(p=0.4)]
    assert internals.system_of(untrained(PPO, AoIRelayVecEnv(2, system=systems[0]))) == systems[0]
    assert internals.system_of(untrained(PPO, AoIRelayVecEnv(2, system=systems))) is None
    assert internals.system_of(untrained(PPO, gym.make("CartPole-v1"))) is None
