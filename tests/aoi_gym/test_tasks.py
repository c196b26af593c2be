import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from aoi_experiments.networkfile import read_network
from aoi_experiments.sweep.cell import key_of
from aoi_gym.sampling import usual_age
from aoi_gym.tasks import PURPOSES, TASKS, id_of
from helpers import ROOT, python

each_task = pytest.mark.parametrize("task", TASKS)


@each_task
def test_the_scalar_and_the_vector_environment_play_the_same_slots(task):
    env = gym.make(f"aoi_gym:AoI/{task}-v0")
    envs = gym.make_vec(f"aoi_gym:AoI/{task}-v0", 1)
    assert env.unwrapped.system == envs.unwrapped.system == TASKS[task]
    env.reset(seed=3)
    envs.reset(seed=3)
    env.action_space.seed(0)
    for _ in range(20):
        action = env.action_space.sample()
        assert env.step(action)[1] == pytest.approx(envs.step(np.array([action]))[1][0])


@each_task
def test_an_episode_outlasts_a_hundred_usual_ages(task):
    assert gym.spec(id_of(task)).max_episode_steps > 100 * usual_age(TASKS[task])


@each_task
def test_a_task_is_made_again_from_its_spec_as_json(task):
    spec = EnvSpec.from_json(gym.make(id_of(task), observation_cap=9).spec.to_json())
    assert gym.make(spec).observation_space == TASKS[task].observation_space(9)


def test_the_tasks_are_as_they_were_published():
    assert list(PURPOSES) == list(TASKS)
    assert key_of({task: system.describe() for task, system in TASKS.items()}) == "77bbf0118c7708e17cca"


def test_the_site_is_the_published_network():
    assert TASKS["Site"] == read_network(ROOT / "experiments/networks/ten-mixed.csv")


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_a_task_takes_no_other_parameters(make):
    with pytest.raises(ValueError, match="Paper never changes.*AoIRelay-v0"):
        make(id_of("Paper"), p=0.5)


def test_making_a_task_runs_nothing_of_the_exact_engines():
    code = (
        "import sys, gymnasium as gym, aoi_gym\n"
        "files = set()\n"
        "sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename.replace('\\\\', '/')))\n"
        "for task in aoi_gym.tasks.TASKS:\n"
        "    gym.make(f'AoI/{task}-v0').reset()\n"
        "    gym.make_vec(f'AoI/{task}-v0', 2).reset()\n"
        "sys.setprofile(None)\n"
        "print([any(f'aoi_gym/{package}/' in file for file in files) for package in ('envs', 'exact')])"
    )
    assert python(code) == "[True, False]\n"
