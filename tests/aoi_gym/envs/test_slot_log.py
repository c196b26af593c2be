import pytest

from aoi_gym import AoIRelayEnv
from aoi_gym.envs import slot_log
from aoi_gym.envs.slot_log import Entry


def play(env, slots):
    for _ in range(slots):
        env.step(2)


def test_each_reader_gets_the_slots_since_it_last_read():
    env = AoIRelayEnv(p=1)
    env.reset()
    env.open_slot_log("early")
    play(env, 2)
    env.open_slot_log("late")
    play(env, 1)
    assert [Entry(*entry).cost for entry in env.read_slot_log("early").entries] == [2, 3, 4]
    assert [Entry(*entry).elapsed for entry in env.read_slot_log("late").entries] == [3]
    assert not env.read_slot_log("early").entries


def test_a_reset_before_the_first_slot_ends_no_episode():
    env = AoIRelayEnv()
    env.open_slot_log("reader")
    for slots in (0, 10, 0, 30):
        env.reset()
        play(env, slots)
    env.reset()
    episodes = env.read_slot_log("reader").episodes
    assert (episodes.count, episodes.mean, episodes.spread) == (2, 20, pytest.approx(0.5))


def test_a_reader_that_stays_away_is_told_what_it_lost(monkeypatch):
    monkeypatch.setattr(slot_log, "_MOST_STEPS", 100)
    env = AoIRelayEnv()
    env.reset()
    env.open_slot_log("reader")
    play(env, 250)
    page = env.read_slot_log("reader")
    assert (page.lost_steps, len(page.entries)) == (200, 50)
