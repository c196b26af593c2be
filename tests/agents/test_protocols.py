import json
import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import assume, given, settings
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

from aoi_agents import DirectOnly, Greedy, RandomAgent, RatioAoR, RPAoR, SPAoR, registry
from aoi_gym import RelaySystem, catalog, evaluate, solve, theory
from aoi_gym.exact.evaluate import evaluate_trusted
from helpers import FIXTURES, SYSTEMS
from systems import SENSOR

GRID = np.array([(s, r, d) for s, r, d in np.ndindex(6, 14, 14) if s <= min(r, d) and min(r, d) >= 1])


@pytest.mark.parametrize(
    ("agent", "forwards"),
    [
        (SPAoR(), lambda s, r, d: s == r),
        (RatioAoR(0), lambda s, r, d: s == r),
        (RPAoR(), lambda s, r, d: True),
        (RatioAoR(math.inf), lambda s, r, d: True),
        (RatioAoR(1 / 3), lambda s, r, d: 3 * (r - s) <= d - r),
        (Greedy(RelaySystem()), lambda s, r, d: 3 * (d - r) >= 2 * (d - s)),
        (RatioAoR(-0.001), lambda s, r, d: False),
        (DirectOnly(), lambda s, r, d: False),
    ],
)
def test_decisions(agent, forwards):
    assert agent(GRID).tolist() == [2 if s == d else int(r < d and forwards(s, r, d)) for s, r, d in GRID]


@pytest.mark.parametrize("entry", registry.baselines_for(RelaySystem()), ids=lambda entry: entry.name)
def test_stable_baselines3_evaluates_every_agent(entry):
    agent = entry.make(RelaySystem())
    agent.rng = np.random.default_rng(0)
    env = Monitor(gym.make("aoi_gym:AoIRelay-v0"))
    observation, _ = env.reset(seed=0)
    assert agent.predict(observation)[0].shape == ()
    reward, _ = evaluate_policy(agent, env, n_eval_episodes=8)
    assert -reward / 1000 == pytest.approx(evaluate(RelaySystem(), agent).average_aoi, rel=0.15)
    lumped = np.column_stack([GRID[:, 0], GRID[:, 1:].min(axis=1), GRID[:, 2]])
    assert agent.ignores_stale_relay
    assert (agent(GRID) == agent(lumped)).all()


@settings(max_examples=12)
@given(SYSTEMS)
def test_tuned_is_never_worse_than_either_protocol(system):
    assume(system.can_deliver)
    average = evaluate_trusted(system, RatioAoR.tuned(system), 1e-9).average_aoi
    assert solve(system).lower <= average <= min(theory.sp_average_aoi(system), theory.rp_average_aoi(system)) + 1e-8


def test_tuned_closes_the_gap_that_the_paper_leaves():
    system = RelaySystem(p=1)
    assert solve(system).gap_percent(evaluate(system, RatioAoR.tuned(system)).average_aoi) < 0.23


def test_tuned_never_forwards_over_a_weak_relay():
    system = RelaySystem(0.5, 0.7, 0.9, 0.15)
    tuned = RatioAoR.tuned(system)
    assert -math.inf < tuned.c < 0
    assert evaluate(system, tuned).average_aoi == pytest.approx(solve(system).average_aoi)


def test_bad_input():
    for c in (math.nan, "1"):
        with pytest.raises(ValueError, match="c must"):
            RatioAoR(c)
    with pytest.raises(ValueError, match="shape"):
        RandomAgent().predict(np.zeros(4))


def test_the_random_agent_takes_a_systems_own_actions():
    assert RandomAgent().for_system(SENSOR)([3, 1]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "name",
    ["deadline", *(pytest.param(name, marks=pytest.mark.slow) for name in ("power_cost", "harvesting", "bursty"))],
)
def test_the_papers_protocols_on_the_catalogue(name):
    [case] = [case for case in json.loads((FIXTURES / "custom.json").read_text())["catalog"] if case["name"] == name]
    parameters = {key: value for key, value in case.items() if key not in ("name", "system", "optimum", "sp", "rp")}
    system = catalog.build(name, RelaySystem(*case["system"]), parameters)
    for key, agent in {"sp": SPAoR(), "rp": RPAoR()}.items():
        if key in case:
            assert evaluate(system, agent).average_cost == pytest.approx(case[key], rel=1e-4)
