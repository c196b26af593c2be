import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers import vector as wrappers

from aoi_gym import AoIRelayVectorEnv, RelaySystem
from aoi_gym.envs.vector import BatchedVectorEnv
from aoi_gym.wrappers import AgeFeatures
from systems import KINDS, make_vec, random_actions

ID = "aoi_gym:AoIRelay-v0"


def ours_and_gymnasiums(system, count, mode, **arguments):
    native = make_vec(system, count, autoreset_mode=mode, **arguments)
    assert isinstance(native, BatchedVectorEnv)
    assert native.metadata["autoreset_mode"] is mode
    return native, make_vec(system, count, "sync", {"autoreset_mode": mode}, **arguments)


def plain(info):
    """Gymnasium leaves out a key whose mask is all false, and keeps a custom state as the user's own tuple."""
    info = {key: value for key, value in info.items() if info["_" + key.lstrip("_")].any()}
    if "state" in info:
        info["state"] = np.array(info["state"].tolist())
    if "final_info" in info:
        info["final_info"] = plain(info["final_info"])
    return info


def assert_same(ours, theirs):
    assert data_equivalence(ours[:-1], theirs[:-1], exact=True)
    assert data_equivalence(plain(ours[-1]), plain(theirs[-1]), exact=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode", AutoresetMode)
def test_one_copy_gives_the_scalar_trajectory(kind, mode):
    ours, theirs = ours_and_gymnasiums(KINDS[kind], 1, mode, max_episode_steps=7)
    assert_same(ours.reset(seed=5), theirs.reset(seed=5))
    for action in random_actions(KINDS[kind], np.random.default_rng(0), 400, 1):
        step = ours.step(action)
        assert_same(step, theirs.step(action))
        assert (ours.action_masks() == theirs.call("action_masks")).all()
        truncated = step[3]
        if mode is AutoresetMode.DISABLED and truncated.any():
            assert_same(ours.reset(options={"reset_mask": truncated}), theirs.reset(options={"reset_mask": truncated}))


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_partial_resets_stagger_the_episodes_as_in_gymnasium(mode):
    certain = RelaySystem(p=1, p_sd=0, p_sr=1, p_rd=1)
    ours, theirs = ours_and_gymnasiums(certain, 3, mode, max_episode_steps=5)
    assert_same(ours.reset(seed=0), theirs.reset(seed=0))
    for slot, actions in enumerate(random_actions(certain, np.random.default_rng(0), 30, 3)):
        assert_same(ours.step(actions), theirs.step(actions))
        if slot % 4 == 0:
            options = {"reset_mask": np.arange(3) == slot % 3, "ages": (0, 2, 9)}
            assert_same(ours.reset(options=dict(options)), theirs.reset(options=dict(options)))


def test_streams_differ_between_copies_and_between_seeds():
    def arrivals(seed):
        envs = AoIRelayVectorEnv(2)
        envs.reset(seed=seed)
        return np.array([envs.step([0, 0])[4]["arrival"] for _ in range(100)]).T

    streams = np.concatenate([arrivals(seed) for seed in (0, 1, 2**127 + 1, 0)])
    assert len(np.unique(streams, axis=0)) == 6


def test_episodes_may_have_no_limit():
    envs = gym.make_vec(ID, 1, max_episode_steps=-1)
    envs.reset(seed=0)
    assert not any(envs.step([0])[3][0] for _ in range(1100))


@pytest.mark.parametrize("kind", KINDS)
def test_a_copy_continues_the_same_trajectory(kind):
    envs = make_vec(KINDS[kind], 3, max_episode_steps=20)
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    for actions in random_actions(KINDS[kind], np.random.default_rng(0), 50, 3):
        assert_same(twin.step(actions), envs.step(actions))


def test_under_gymnasiums_wrappers():
    envs = wrappers.RecordEpisodeStatistics(gym.make_vec(ID, 2, max_episode_steps=3))
    envs = wrappers.DictInfoToList(wrappers.NormalizeReward(wrappers.VectorizeTransformObservation(envs, AgeFeatures)))
    envs.reset(seed=0)
    envs.step(np.array([2, 2]))
    envs.reset(options={"reset_mask": np.array([True, False])})
    steps = [envs.step(np.array([2, 2])) for _ in range(3)]
    assert steps[0][0].shape == (2, 16)
    assert steps[1][4][1]["episode"]["r"] == steps[2][4][0]["episode"]["r"] == -(2 + 3 + 4)


def test_disabled_autoreset_insists_on_a_reset():
    envs = AoIRelayVectorEnv(2, max_episode_steps=1, autoreset_mode="Disabled")
    envs.reset()
    envs.step([0, 0])
    with pytest.raises(ValueError, match="reset_mask"):
        envs.step([0, 0])


def test_a_reset_mask_must_be_bools():
    with pytest.raises(ValueError, match="2 bools"):
        AoIRelayVectorEnv(2).reset(options={"reset_mask": [0, 1]})
