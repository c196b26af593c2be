import gymnasium as gym
import numpy as np
import pygame
import pytest

from aoi_gym import AoIRelayEnv, AoIRelayVectorEnv

GREEN, ORANGE = (0, 158, 115), (213, 94, 0)


def after_one_broadcast(mode, **links):
    env = AoIRelayEnv(render_mode=mode, p=1, **links)
    env.reset(seed=0)
    env.step(0)
    return env


def test_text():
    text = after_one_broadcast("ansi", p_sd=0, p_sr=1).render()
    assert text.startswith("S=0 R=1 D=2  O_S: S->D nothing new, S->R delivered; new update at S")


@pytest.mark.parametrize(("link", "shown", "absent"), [(1, GREEN, ORANGE), (0, ORANGE, GREEN)])
def test_the_picture_shows_whether_the_link_got_through(link, shown, absent):
    frame = after_one_broadcast("rgb_array", p_sd=link, p_sr=link).render()
    assert frame.dtype == np.uint8
    assert (frame == shown).all(axis=2).any()
    assert not (frame == absent).all(axis=2).any()


def test_the_window_shows_the_picture():
    env = after_one_broadcast("human")
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert (shown == after_one_broadcast("rgb_array").render()).all()
    env.close()
    assert not pygame.display.get_init()


def test_a_vector_env_renders_what_the_scalar_one_does():
    scalar, vector = AoIRelayEnv(render_mode="ansi"), AoIRelayVectorEnv(1, render_mode="ansi")
    scalar.reset(seed=1), vector.reset(seed=1)
    for action in [0, 1, 2] * 20:
        scalar.step(action), vector.step([action])
        assert vector.render() == (scalar.render(),)


def test_record_video(tmp_path):
    env = gym.wrappers.RecordVideo(gym.make("aoi_gym:AoIRelay-v0", render_mode="rgb_array"), str(tmp_path / "film"))
    env.reset(seed=0)
    for action in (0, 1, 0, 2):
        env.step(action)
    env.close()
    assert next(tmp_path.glob("film/*.mp4")).stat().st_size > 2000
