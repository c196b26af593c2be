import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import EvalCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

from aoi_gym import AoIRelayVectorEnv, RelaySystem, action_masks
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures

ID = "aoi_gym:AoIRelay-v0"
ACTIONS = np.random.default_rng(0).integers(3, size=(700, 1))
CERTAIN = {"p": 1, "p_sd": 0, "p_sr": 1, "p_rd": 1}


def both(count, mode, **arguments):
    native = gym.make_vec(ID, count, autoreset_mode=mode, **arguments)
    assert isinstance(native, AoIRelayVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    return native, gym.make_vec(ID, count, "sync", {"autoreset_mode": mode}, **arguments)


def assert_same_step(ours, theirs):
    """Ours keeps a key whose mask is all false, where Gymnasium's leaves the key out."""
    assert data_equivalence(ours[:4], theirs[:4], exact=True)
    info = {key: value for key, value in ours[4].items() if ours[4]["_" + key.lstrip("_")].any()}
    assert data_equivalence(info, theirs[4], exact=True)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_one_sub_env_gives_the_scalar_trajectory(mode):
    pair = both(1, mode, max_episode_steps=7, transmit_cost=0.3)
    assert data_equivalence(*(envs.reset(seed=5) for envs in pair))
    for action in ACTIONS:
        steps = [envs.step(action) for envs in pair]
        assert_same_step(*steps)
        if mode is AutoresetMode.DISABLED and steps[0][3].any():
            assert data_equivalence(*(envs.reset(options={"reset_mask": steps[0][3]}) for envs in pair))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_partial_resets_stagger_the_episodes_as_in_gymnasium(mode):
    pair = both(3, mode, max_episode_steps=5, **CERTAIN)
    for envs in pair:
        envs.reset(seed=0)
    for slot, actions in enumerate(ACTIONS[:90].reshape(-1, 3)):
        assert_same_step(*(envs.step(actions) for envs in pair))
        if slot % 4 == 0:
            options = {"reset_mask": np.arange(3) == slot % 3, "ages": (0, 2, 9)}
            assert data_equivalence(*(envs.reset(options=dict(options)) for envs in pair))


def test_one_system_for_each_sub_env():
    systems = [RelaySystem(1, 1, 0, 0), RelaySystem(1, 0, 1, 0, transmit_cost=2)]
    envs = gym.make_vec(ID, 2, system=systems)
    envs.reset(seed=0, options={"ages": [(0, 3, 3), (0, 4, 5)]})
    observations, rewards, *_ = envs.step(np.zeros(2, int))
    assert (observations.tolist(), rewards.tolist()) == ([[0, 4, 1], [0, 1, 6]], [-1, -8])
    assert envs.action_masks().tolist() == [[True, False, False], [True, True, True]]


def test_streams_differ_between_sub_envs_and_neighbouring_seeds():
    def arrivals(seed):
        envs = AoIRelayVectorEnv(2)
        envs.reset(seed=seed)
        return np.array([envs.step([0, 0])[4]["arrival"] for _ in range(100)]).T

    assert len(np.unique(np.concatenate([arrivals(0), arrivals(1), arrivals(0)]), axis=0)) == 4


def test_no_limit_and_copies():
    envs = gym.make_vec(ID, 1, max_episode_steps=-1)
    envs.reset(seed=0)
    assert not any(envs.step([0])[3][0] for _ in range(1100))
    twin = copy.deepcopy(envs)
    assert all(data_equivalence(twin.step(action), envs.step(action)) for action in ACTIONS[:50])


def test_under_gymnasium_wrappers():
    envs = wrappers.RecordEpisodeStatistics(gym.make_vec(ID, 2, max_episode_steps=3))
    envs = wrappers.DictInfoToList(wrappers.NormalizeReward(wrappers.VectorizeTransformObservation(envs, AgeFeatures)))
    envs.reset(seed=0)
    envs.step(np.array([2, 2]))
    envs.reset(options={"reset_mask": np.array([True, False])})
    steps = [envs.step(np.array([2, 2])) for _ in range(3)]
    assert steps[0][0].shape == (2, 16)
    assert steps[1][4][1]["episode"]["r"] == steps[2][4][0]["episode"]["r"] == -(2 + 3 + 4)


@pytest.mark.parametrize("make", [AoIRelayVectorEnv, AoIRelayVecEnv])
def test_bad_input(make):
    for count in (0, 10**12, 2.5):
        with pytest.raises(ValueError, match="num_envs .* 1,048,576"):
            make(count)
    with pytest.raises(ValueError, match="1 systems for num_envs=2"):
        make(2, system=[RelaySystem()])
    envs = make(2)
    with pytest.raises(ValueError, match="reset"):
        envs.step([0, 0])
    envs.reset()
    for actions in ([0, 3], [0, -1], [0.5, 0], [0], [[0, 0]]):
        with pytest.raises(ValueError, match="action"):
            envs.step(np.array(actions))


def test_disabled_autoreset_insists_on_a_reset():
    envs = AoIRelayVectorEnv(2, max_episode_steps=1, autoreset_mode="Disabled")
    envs.reset()
    envs.step([0, 0])
    with pytest.raises(ValueError, match="reset_mask"):
        envs.step([0, 0])
    with pytest.raises(ValueError, match="2 bools"):
        envs.reset(options={"reset_mask": [0, 1]})


def test_the_vec_env_is_a_dummy_vec_env():
    pair = AoIRelayVecEnv(1, max_episode_steps=7), DummyVecEnv([lambda: gym.make(ID, max_episode_steps=7)])
    for envs in pair:
        envs.seed(4)
        envs.set_options({"ages": (1, 2, 3)})
    assert data_equivalence(*(envs.reset() for envs in pair))
    kept = [[envs.step(action) for action in ACTIONS] for envs in pair]  # compared late, so a reused buffer shows
    assert all(
        data_equivalence(tuple(a[:3]) + tuple(a[3]), tuple(b[:3]) + tuple(b[3])) for a, b in zip(*kept, strict=True)
    )


def test_the_vec_env_answers_for_its_sub_envs():
    envs = AoIRelayVecEnv(3, p=0.5)
    observations = envs.reset()
    assert envs.get_attr("system", [0, 2]) == [RelaySystem(p=0.5)] * 2
    assert (np.stack(envs.env_method("action_masks")) == action_masks(observations)).all()
    envs.set_attr("label", "x", 1)
    assert envs.get_attr("label", 1) == ["x"]
    assert not envs.has_attr("nonsense")
    with pytest.raises(AttributeError, match="fixed"):
        envs.set_attr("render_mode", "ansi")


def test_monitor_normalise_and_eval_callback():
    def make(count):
        return VecNormalize(VecMonitor(AoIRelayVecEnv(count, max_episode_steps=20)))

    callback = EvalCallback(make(2), eval_freq=32, verbose=0)
    model = PPO("MlpPolicy", make(4), n_steps=32, n_epochs=1, seed=0)
    model.set_logger(Logger(None, []))
    model.learn(256, callback)
    assert -230 <= callback.last_mean_reward <= -20
    assert {episode["l"] for episode in model.ep_info_buffer} == {20}


def test_maskable_ppo_takes_only_useful_actions():
    model = MaskablePPO("MlpPolicy", VecMonitor(AoIRelayVecEnv(4)), n_steps=32, n_epochs=1, seed=0)
    model.set_logger(Logger(None, []))
    buffer = model.learn(128).rollout_buffer
    assert np.take_along_axis(action_masks(buffer.observations), buffer.actions.astype(int), axis=1).all()


@pytest.mark.parametrize("copies", [1, 2, 301])
def test_the_compiled_stream_is_numpys_and_leaves_the_generator_where_numpy_would(copies):
    class Uncompiled(np.random.PCG64):
        pass

    systems = [RelaySystem(p=p, p_sd=p / 2) for p in np.linspace(0.2, 1, copies)]
    actions, ends = np.random.default_rng(0).integers(2, size=(50, copies)), []
    for generator in (np.random.PCG64(3), Uncompiled(3)):
        envs = AoIRelayVectorEnv(copies, system=systems)
        envs.reset()
        envs.np_random = np.random.Generator(generator)
        ends.append(([envs.step(each)[0].tolist() for each in actions], generator.random_raw()))
    assert ends[0] == ends[1]
