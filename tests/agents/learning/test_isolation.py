import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from aoi_agents import load, train
from aoi_agents.learning import ALGORITHMS, fit, fit_stock, one_thread
from helpers import python
from tiny_runs import PAIR, RELAY, TINY, same_weights

pytestmark = pytest.mark.usefixtures("short_measurements")


def global_state():
    streams = random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()
    return streams, torch.get_num_threads(), torch.get_default_dtype()


@pytest.fixture
def restores_torch():
    yield
    torch.set_default_dtype(torch.float32)
    torch.set_num_threads(1)


@pytest.mark.usefixtures("restores_torch")
@pytest.mark.parametrize("system", [RELAY, PAIR], ids=["relay", "network"])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_callers_settings_and_a_run_leave_each_other_alone(algorithm, system):
    usual = fit(algorithm, system, 2**100, TINY[algorithm])
    torch.set_default_dtype(torch.float64)
    torch.set_num_threads(2)
    before = global_state()
    with torch.no_grad():
        agent = fit(algorithm, system, 2**100, TINY[algorithm])
    assert global_state() == before
    assert same_weights(agent, usual)
    assert agent(system.layout.start) == usual(system.layout.start)


def test_a_run_folder_and_a_stock_learner_leave_the_global_streams_alone(tmp_path):
    before = global_state()
    train("ppo", RELAY, tmp_path, overrides=TINY["ppo"])
    load(tmp_path)
    fit_stock("dqn", RELAY, 0, 8)
    assert global_state() == before


def test_runs_in_threads_have_the_weights_of_their_seeds(tmp_path):
    in_step = threading.Barrier(2, timeout=120)

    def disturb(done, total):
        """Makes the two runs take turns, and draws from the global streams between their steps."""
        if done <= 1024:
            in_step.wait()
        np.random.random()
        torch.rand(1)

    def trained(algorithm):
        train(algorithm, RELAY, tmp_path / algorithm, seed=3, overrides=TINY[algorithm], progress=disturb)
        return load(tmp_path / algorithm)

    with ThreadPoolExecutor(2) as pool:
        agents = list(pool.map(trained, ALGORITHMS))
    for algorithm, agent in zip(ALGORITHMS, agents, strict=True):
        assert same_weights(agent, fit(algorithm, RELAY, 3, TINY[algorithm]))


@pytest.mark.usefixtures("restores_torch")
def test_runs_that_overlap_leave_later_threads_the_users_number_of_threads():
    torch.set_num_threads(2)
    second = one_thread()
    with ThreadPoolExecutor(1) as pool:
        with one_thread():
            pool.submit(second.__enter__).result()
        pool.submit(second.__exit__, None, None, None).result()
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(torch.get_num_threads).result() == 2


def test_loading_the_libraries_leaves_pythons_random_stream_alone():
    code = f"""
import random, aoi_agents, aoi_gym
random.seed(0)
aoi_agents.learning.fit("dqn", aoi_gym.RelaySystem(), 0, {TINY["dqn"]})
print(random.random())
"""
    assert float(python(code)) == random.Random(0).random()
