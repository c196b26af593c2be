import numpy as np
import pytest

from aoi_gym import Network, RelaySystem
from systems import BLIND_SENSOR, KINDS, make

GREEN = (0, 158, 115)
ORANGE = (213, 94, 0)
PERFECT = RelaySystem(1, 1, 1, 1)


def frame_after(system, action, mode, **options):
    env = make(system, render_mode=mode)
    env.reset(seed=0, options=options)
    env.step(action)
    return env.render()


def test_a_relay_as_text():
    text = frame_after(RelaySystem(1, 0, 1), 0, "ansi")
    assert text.startswith("S=0 R=1 D=2  O_S: S->D nothing new, S->R delivered; new update at S")


def test_a_network_names_who_sent_on_each_channel():
    text = frame_after(Network([PERFECT] * 3, names=list("abc"), channels=3), [4, 6, 0], "ansi")
    assert text.splitlines()[:3] == [
        "source c, O_S: S->D delivered, S->R delivered",
        "source a, O_S: S->D delivered, S->R delivered",
        "a  S=0 R=1 D=1",
    ]


def test_a_source_that_is_named_twice_sends_once():
    assert frame_after(Network([PERFECT] * 2, channels=2), [2, 3], "ansi").count("source 1") == 1


def test_a_custom_system_shows_all_its_fields_and_its_action():
    assert frame_after(BLIND_SENSOR, 1, "ansi", state=(3, 5)) == "age=4 battery=5  wait\n"


@pytest.mark.parametrize(("link", "shown", "absent"), [(1, GREEN, ORANGE), (0, ORANGE, GREEN)])
@pytest.mark.parametrize("sources", [None, 3, 300])
def test_the_picture_shows_whether_the_link_got_through(link, shown, absent, sources):
    relay = RelaySystem(1, link, link)
    frame = frame_after(Network([relay] * sources) if sources else relay, 0, "rgb_array")
    assert (frame == shown).all(axis=2).any()
    assert not (frame == absent).all(axis=2).any()


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_has_a_picture_that_follows_the_slots(kind):
    env = make(KINDS[kind], render_mode="rgb_array")
    env.reset(seed=0)
    start = env.render()
    env.step(np.zeros(env.action_space.shape, int))
    assert (start.dtype, start.shape) == (np.uint8, (480, 640, 3))
    assert (env.render() != start).any()
