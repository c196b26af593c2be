import math
import sys
from collections import Counter

import pytest
from gymnasium.envs.classic_control.cartpole import CartPoleEnv, CartPoleVectorEnv
from stable_baselines3.common.vec_env import VecEnv

from aoi_experiments import speed
from aoi_experiments.csvfile import write_csv
from aoi_experiments.speed import races
from aoi_gym import AoINetworkVectorEnv, AoIRelayEnv, AoIRelayVectorEnv


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch, short_measurements):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_csv_cells_stay_text(tmp_path):
    write_csv(tmp_path / "x.csv", [{"name": "=1+1", "gap": -1.5, "aoi": math.inf, "unknown": math.nan}])
    assert (tmp_path / "x.csv").read_text().splitlines()[1] == "'=1+1,-1.5,inf,"


@pytest.mark.parametrize(
    "race", [races.scalar_step, races.vector_step, races.vec_env_step, races.network_step, races.recorded_step]
)
def test_both_sides_of_a_race_make_the_steps_that_it_counts(race, monkeypatch):
    steps = Counter()
    for kind in (AoIRelayEnv, AoIRelayVectorEnv, AoINetworkVectorEnv, VecEnv, CartPoleEnv, CartPoleVectorEnv):
        monkeypatch.setattr(kind, "step", lambda env, a, step=kind.step: steps.update([env]) or step(env, a))
    race = race(calls=3)
    for side in (race.ours, race.peer):
        steps.clear()
        side()
        assert set(steps.values()) == {3}


def test_a_race_reports_the_median_of_the_peers_time_over_ours(monkeypatch):
    clock, ours, peer = [0.0], iter([99, 1, 2, 4]), iter([6, 6, 40])
    monkeypatch.setattr(speed.time, "perf_counter", lambda: sum(clock))
    row = speed.run_race(
        races.Race("a", lambda: clock.append(next(ours)), "b", lambda: clock.append(next(peer)), 1, 2, 3)
    )
    assert (row["ratio"], row["ours_seconds"], row["peer_seconds"]) == (6, 1, 3)
