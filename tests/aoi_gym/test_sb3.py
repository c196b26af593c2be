import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from aoi_gym import RelaySystem, action_masks
from aoi_gym.sb3 import AoIRelayVecEnv
from systems import KINDS, SENSOR, make, make_vec_env, random_actions


def ours_and_dummy(system, copies, **arguments):
    return make_vec_env(system, copies, **arguments), DummyVecEnv([lambda: make(system, **arguments)] * copies)


@pytest.mark.parametrize("kind", KINDS)
def test_it_is_a_dummy_vec_env(kind):
    def trajectory(envs):
        envs.seed(4)
        kept = [(envs.reset(), *envs.reset_infos)]  # compared late, so that a reused buffer shows
        for action in random_actions(KINDS[kind], np.random.default_rng(0), 300, 1):
            observations, rewards, dones, infos = envs.step(action)
            kept.append((observations, rewards, dones, *infos))
        return tuple(kept)

    assert data_equivalence(*map(trajectory, ours_and_dummy(KINDS[kind], 1, max_episode_steps=7)), exact=True)


def test_options_set_the_start():
    envs = AoIRelayVecEnv(2)
    envs.set_options([{"ages": (1, 2, 3)}, {}])
    assert envs.reset().tolist() == [[1, 2, 3], [0, 1, 1]]


def test_all_of_a_huge_seed_counts():
    def rewards(seed):
        envs = AoIRelayVecEnv(2)
        envs.seed(seed)
        envs.reset()
        return [envs.step([0, 0])[1].tolist() for _ in range(50)]

    assert rewards(2**127 + 5) == rewards(2**127 + 5) != rewards(5)


@pytest.mark.parametrize(
    ("method", "arguments", "keywords"),
    [
        ("set_wrapper_attr", ("p", 0.3), {}),
        ("set_wrapper_attr", (), {"name": "p", "value": 0.3}),
        ("set_wrapper_attr", ("p",), {"value": 0.3, "indices": [1]}),
        ("set_wrapper_attr", ("nonsense", 1), {"force": False}),
        ("get_wrapper_attr", (), {"name": "p_sd"}),
        ("has_wrapper_attr", (), {"name": "nonsense"}),
    ],
)
def test_env_method_answers_as_a_dummy_vec_env_does(method, arguments, keywords):
    ours, dummy = ours_and_dummy(RelaySystem(), 2)
    assert ours.env_method(method, *arguments, **keywords) == dummy.env_method(method, *arguments, **keywords)
    assert ours.get_attr("p") == dummy.get_attr("p")


def test_it_answers_for_its_sub_envs():
    envs = AoIRelayVecEnv(3, p=0.5)
    observations = envs.reset()
    assert envs.get_attr("system", [0, 2]) == [RelaySystem(p=0.5)] * 2
    assert (np.stack(envs.env_method("action_masks")) == action_masks(observations)).all()
    assert not envs.has_attr("nonsense")


def test_it_keeps_a_users_own_attribute():
    envs = AoIRelayVecEnv(3)
    envs.set_attr("label", "x", 1)
    assert envs.get_attr("label", 1) == ["x"]


def test_what_cannot_change_is_refused():
    with pytest.raises(AttributeError, match="fixed"):
        AoIRelayVecEnv(3).set_attr("render_mode", "ansi")
    with pytest.raises(ValueError, match="no parameter 'p'"):
        make_vec_env(SENSOR, 2).set_attr("p", 0.5)


def test_monitor_normalise_and_eval_callback():
    def normalised(count):
        return VecNormalize(VecMonitor(AoIRelayVecEnv(count, max_episode_steps=20)))

    callback = EvalCallback(normalised(2), eval_freq=32, verbose=0)
    model = PPO("MlpPolicy", normalised(4), n_steps=32, n_epochs=1, seed=0)
    model.set_logger(Logger(None, []))
    model.learn(256, callback)
    assert -230 <= callback.last_mean_reward <= -20
    assert {episode["l"] for episode in model.ep_info_buffer} == {20}


def test_maskable_ppo_takes_only_useful_actions():
    model = MaskablePPO("MlpPolicy", VecMonitor(AoIRelayVecEnv(4)), n_steps=32, n_epochs=1, seed=0)
    model.set_logger(Logger(None, []))
    buffer = model.learn(128).rollout_buffer
    assert np.take_along_axis(action_masks(buffer.observations), buffer.actions.astype(int), axis=1).all()
