import gymnasium as gym
import numpy as np
import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from aoi_gym import AoIRelayVectorEnv, Network, RelaySystem, solve
from aoi_gym.wrappers import RecordGap


def points(folder, tag="training/gap_percent"):
    return EventAccumulator(str(folder)).Reload().Scalars(tag)


def test_the_charts_points_average_to_the_gap(tmp_path):
    env = RecordGap(gym.make("AoIRelay-v0", max_episode_steps=-1), log_dir=tmp_path)
    env.reset(seed=0)
    for _ in range(2000):
        env.step(0)
    assert [point.step for point in points(tmp_path)] == [500, 1000, 1500, 2000]
    assert np.mean([point.value for point in points(tmp_path)]) == pytest.approx(env.gap().gap_percent)


@pytest.mark.filterwarnings("ignore:training/gap_percent")
def test_the_chart_leaves_out_autoreset_steps(tmp_path):
    envs = RecordGap(AoIRelayVectorEnv(4, max_episode_steps=3), log_dir=tmp_path)
    envs.reset(seed=0)
    total = sum(envs.step(np.ones(4, int))[4]["regret"].sum() for _ in range(40))
    envs.close()
    [point] = points(tmp_path)
    assert point.step == 120
    assert point.value == pytest.approx(100 * total / 120 / solve(RelaySystem()).average_aoi, rel=1e-5)


def taking_turns(folder, episode):
    """Round robin is optimal here, once the sources are spread out."""
    network = Network([RelaySystem(1, 1, 0, 0)] * 20)
    envs = gym.make_vec("AoINetwork-v0", 4, network=network, max_episode_steps=episode, autoreset_mode="SameStep")
    envs = RecordGap(envs, log_dir=folder)
    envs.reset(seed=0)
    for slot in range(800):
        envs.step(np.full(4, 2 * (slot % 20)))
    envs.close()


def test_the_chart_leaves_out_the_warm_up(tmp_path):
    taking_turns(tmp_path, episode=400)
    assert [point.value for point in points(tmp_path)] == pytest.approx([0] * 7, abs=0.02)


def test_a_chart_of_episodes_that_are_too_short_comes_with_a_warning(tmp_path):
    with pytest.warns(RuntimeWarning, match="longer episodes"):
        taking_turns(tmp_path, episode=40)


def test_a_folder_that_cannot_be_made_is_refused_at_once(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ValueError, match="cannot write to log_dir"):
        RecordGap(gym.make("AoIRelay-v0"), log_dir=tmp_path / "file" / "run")
