import gymnasium as gym
import numpy as np
import pygame
import pytest

from aoi_gym import AoIRelayEnv
from systems import KINDS, make, make_vec, random_actions


def after_one_broadcast(mode):
    env = AoIRelayEnv(render_mode=mode, p=1)
    env.reset(seed=0)
    env.step(0)
    return env


def test_the_window_shows_the_picture():
    env = after_one_broadcast("human")
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert (shown == after_one_broadcast("rgb_array").render()).all()
    env.close()
    assert not pygame.display.get_init()


@pytest.mark.parametrize("kind", KINDS)
def test_a_vector_env_renders_what_the_scalar_one_does(kind):
    scalar = make(KINDS[kind], render_mode="ansi")
    vector = make_vec(KINDS[kind], 1, render_mode="ansi")
    scalar.reset(seed=1)
    vector.reset(seed=1)
    for action in random_actions(KINDS[kind], np.random.default_rng(0), 60):
        scalar.step(action)
        vector.step([action])
        assert vector.render() == (scalar.render(),)


def test_a_partial_reset_leaves_the_other_copies_frames_alone():
    envs = make_vec(KINDS["relay"], 2, render_mode="ansi")
    envs.reset(seed=0)
    envs.step([0, 0])
    _, before = envs.render()
    envs.reset(options={"reset_mask": np.array([True, False])})
    restarted, after = envs.render()
    assert "start" in restarted
    assert after == before


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(gym.make("aoi_gym:AoIRelay-v0", render_mode="rgb_array"), str(tmp_path / "film"))
    env.reset(seed=0)
    for action in (0, 1, 0, 2):
        env.step(action)
    env.close()
    assert next(tmp_path.glob("film/*.mp4")).stat().st_size > 2000
