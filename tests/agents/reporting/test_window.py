import numpy as np
import pytest

from aoi_agents.reporting.window import Window
from aoi_gym import Network, RelaySystem
from aoi_gym.gap import Recorder
from systems import SENSOR, make

PERFECT = RelaySystem(1, 1, 0, 0)


def window_after(system, actions):
    """Without a reference, so that nothing is solved."""
    env = make(system)
    window = Window()
    recorder = Recorder(env, window.add, find_reference=lambda system: None)
    env.reset(seed=0)
    for action in actions:
        env.step(action)
    recorder.collect()
    return window


def test_the_means_of_a_few_slots():
    points = window_after(RelaySystem(1, 1, 0, 0, transmit_cost=2), [0, 2, 2, 1]).report().points  # d = 1, 2, 3, 4
    assert points["training/average_aoi"] == 2.5
    assert points["training/average_cost"] == 3.5
    assert points["rollout/ep_rew_mean"] == -3500
    assert [points[f"action_share/{name}"] for name in ("O_S", "O_R", "O_N")] == [0.25, 0.25, 0.5]


def test_a_report_starts_the_next_window():
    window = window_after(PERFECT, [0])
    assert window.report().points
    assert not window.report().points


def test_a_run_that_ends_within_its_first_warm_up_still_gets_a_point():
    window = window_after(RelaySystem(1, 0.01, 0, 0), [2, 2, 2])
    assert not window.report().points
    assert window.report(is_last=True).points["training/average_aoi"] == 3


def test_each_source_of_a_network_has_its_age_and_share():
    network = Network([PERFECT] * 2, weights=[3, 1], names=["pump", "1"])
    points, by_source = window_after(network, [0, 0, 0, 2]).report()  # d = 1, 1, 1, 2 and 2, 3, 4, 1
    assert (points["source_aoi/0 pump"], points["source_aoi/1"]) == (1.25, 2.5)
    assert points["training/average_aoi"] == (3 * 1.25 + 2.5) / 4
    assert by_source["channel share"].tolist() == [0.75, 0.25]


def test_many_sources_are_summed_up():
    points = window_after(Network([PERFECT] * 13), [0] * 100).report().points
    shares = {tag: value for tag, value in points.items() if tag.startswith("source_share/")}
    assert shares == {"source_share/lowest": 0, "source_share/median": 0, "source_share/highest": 1}


def test_a_second_channel_on_the_same_source_counts_as_silent():
    points = window_after(Network([PERFECT] * 3, channels=2), np.array([[0, 2], [0, 1]])).report().points
    assert [points[f"action_share/{name}"] for name in ("O_S", "O_R", "O_N")] == [0.75, 0, 0.25]


def test_a_mixed_network_has_the_actions_of_all_its_sources():
    points = window_after(Network([SENSOR, PERFECT]), [0, 1, 1, 3]).report().points
    shares = [points[f"action_share/{name}"] for name in ("send", "O_S", "O_R", "silence")]
    assert shares == pytest.approx([0.25, 0.5, 0, 0.25])
