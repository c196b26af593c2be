import json
import math

import numpy as np
import pytest

from aoi_gym import Network, RelaySystem, TooLargeError, evaluate, measure, simulate, solve
from aoi_gym.exact import check_reference, reference_for
from aoi_gym.exact.tabular import limits
from aoi_gym.wrappers import RecordGap
from rules import FROM_PAPERS, always, link, quick_and_slow, sends_when, threshold_average
from systems import BLIND_SENSOR, SENSOR, make, make_vec


class Mostly:
    """Takes the first action nine times in ten."""

    memoryless = True

    def __init__(self, system):
        self.probabilities = np.zeros(len(system.actions))
        self.probabilities[[0, -1]] = 0.9, 0.1

    def __call__(self, observations):
        return np.tile(self.probabilities, (len(observations), 1))


def recorded(system, policy, steps=800, copies=32):
    rng = np.random.default_rng(1)  # the environment's seed would give the same numbers as its coins
    envs = RecordGap(make_vec(system, copies, max_episode_steps=-1))
    observations, _ = envs.reset(seed=0)
    for _ in range(steps):
        actions = policy(observations)
        if actions.ndim == 2:
            actions = rng.choice(actions.shape[1], copies, p=actions[0])
        observations, *_ = envs.step(actions)
    return envs.gap()


@pytest.mark.parametrize(
    ("system", "label", "method"),
    [
        (RelaySystem(), "Optimum", "certified"),
        (SENSOR, "Optimum", "converged"),
        (BLIND_SENSOR, "Lower bound", "converged"),
    ],
)
def test_a_reference_says_what_is_known(system, label, method):
    reference = reference_for(system)
    assert (reference.label, reference.method, reference.is_optimum) == (label, method, label == "Optimum")


def test_a_bound_names_the_hidden_fields_and_is_not_stored_as_an_optimum():
    [(key, facts)] = json.loads(json.dumps(reference_for(BLIND_SENSOR).describe())).items()
    assert key == "lower_bound"
    assert "also sees battery" in facts["caveats"][0]


def test_a_negative_optimum_has_no_percentage():
    reference = reference_for(FROM_PAPERS["reward"])
    assert math.isnan(reference.gap_percent(0.0))
    assert "units of cost" in reference.caveats[0]


@pytest.mark.parametrize("name", quick_and_slow(FROM_PAPERS, quick=["harq", "reward", "no ages"]))
def test_every_sampler_agrees_with_the_exact_average(name):
    system = FROM_PAPERS[name]
    policy = Mostly(system)
    exact = evaluate(system, policy).average_cost if name != "two hops" else 1 / (0.9 * 0.8) + 1 / (0.1 * 0.7)
    run = simulate(system, policy, 50_000, seed=0)
    assert abs(run.average_cost - exact) <= 2 * run.cost_ci95 < 0.2 * abs(exact)
    for gap in measure(system, policy, 50_000, seed=0), recorded(system, policy):
        assert abs(gap.gap_cost - solve(system).gap_cost(exact)) <= 2 * gap.cost_ci95 < 0.2 * abs(exact)
        assert math.isnan(gap.average_aoi)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_a_gap_and_its_interval_do_not_depend_on_the_unit_of_cost(unit):
    policy = Mostly(link())
    usual = measure(link(), policy, 20_000, seed=0)
    scaled = measure(link(lambda age: unit * age), policy, 20_000, seed=0)
    assert (scaled.gap_percent, scaled.ci95) == pytest.approx((usual.gap_percent, usual.ci95), rel=1e-3)


def test_the_gap_is_right_for_an_agent_that_lives_outside_the_table():
    system = link(chance=0.9)
    assert solve(system).caps["age"] < 30
    gap = measure(system, sends_when(lambda age: age >= 100), 30_000, seed=0)
    assert gap.average_cost == pytest.approx(threshold_average(100, 0.9, 0), rel=0.01)


@pytest.fixture
def too_large(monkeypatch):
    monkeypatch.setattr(limits, "MAX_STATES", 3)
    return link()


def test_a_system_that_is_too_large_is_known_to_be_after_one_try(too_large):
    check_reference(too_large)
    with pytest.raises(TooLargeError):
        reference_for(too_large)
    with pytest.raises(TooLargeError):
        check_reference(too_large)


def test_it_is_still_measured_but_has_no_gap(too_large):
    with pytest.warns(RuntimeWarning, match="no gap"):
        measured = measure(too_large, always, 20_000, seed=0)
    for gap in measured, recorded(too_large, always):
        assert abs(gap.average_cost - 2) <= 2 * gap.cost_ci95 < 0.2
        assert math.isnan(gap.gap_percent)
        assert math.isnan(gap.gap_cost)


def test_it_is_still_recorded_in_a_single_environment(too_large):
    env = RecordGap(make(too_large, max_episode_steps=-1))
    env.reset(seed=0)
    rewards = [env.step(0)[1] for _ in range(5000)]
    assert env.gap().average_cost == pytest.approx(-np.mean(rewards), rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(SENSOR, budget=0.5), "only a RelaySystem takes a budget"),
        (lambda: solve(SENSOR, tolerance=0), "tolerance must be"),
        (lambda: solve(SENSOR, effort=0), "effort must be"),
        (lambda: solve(link(), progress=True), "progress must be"),
        (lambda: solve(Network([SENSOR, SENSOR])), "lower_bound"),
        (lambda: solve("bursty"), "must be a RelaySystem, a CustomSystem"),
        (lambda: evaluate(SENSOR, always, horizon=5), "horizon must be"),
        (lambda: evaluate(Network([SENSOR, SENSOR]), always), "no exact score"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
