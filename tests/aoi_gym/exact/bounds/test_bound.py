import json
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest

from aoi_agents import MaxWeight, Whittle
from aoi_gym import Network, RelaySystem, TooLargeError, catalog, lower_bound, measure, simulate, solve
from aoi_gym.exact import reference_for
from aoi_gym.exact.bounds import bound as bound_module
from aoi_gym.exact.bounds import joint
from aoi_gym.wrappers import RecordGap
from custom_sources import link
from helpers import FIXTURES
from systems import BLIND_SENSOR, SENSOR

RELAY_CASES = json.loads((FIXTURES / "networks.json").read_text())
DIRECT_CASES = json.loads((FIXTURES / "custom.json").read_text())["networks"]

DIRECT = RelaySystem(1, 0.6, 0, 0)
SQUARED = link(0.8, lambda age: age**2)
DEADLINE = link(0.7, lambda age: age > 4)
KINDS = {
    "joint optimum": Network([SQUARED, RelaySystem(0.9, 0.7, 0, 0, 2)], [1, 3]),
    "joint bound": Network([BLIND_SENSOR, DIRECT, DEADLINE], channels=2),
    "price bound": Network([SENSOR, RelaySystem(), SQUARED] * 3, range(1, 10), channels=2),
    "optimum": Network([DEADLINE, RelaySystem(transmit_cost=1), DEADLINE], [1, 2, 3], channels=4),
}


def direct_source(p_sd, power):
    relay = RelaySystem(1, p_sd, 0, 0)
    return relay if power == 1 else catalog.power_cost(relay, power)


@pytest.mark.parametrize("case", RELAY_CASES)
def test_reference_values_of_relays(case):
    bound = lower_bound(Network([RelaySystem(*source) for source in case["sources"]], case["weights"]))
    assert bound.price_bound == pytest.approx(case["price_bound"], rel=5e-4)
    assert bound.price == pytest.approx(case["price"], rel=0.01)
    assert bound.lower == pytest.approx(case.get("optimal", case["price_bound"]), rel=5e-4)
    assert bound.method == ("joint optimum" if "optimal" in case else "price bound")


@pytest.mark.parametrize("case", DIRECT_CASES)
def test_reference_values_with_channels_and_powers(case):
    sources = map(direct_source, case["p_sd"], case["powers"])
    bound = lower_bound(Network(sources, case["weights"], channels=case["channels"]))
    assert bound.price_bound == pytest.approx(case["price_bound"], rel=5e-4)
    assert bound.price_bound <= bound.lower < sum(case["whittle"])
    assert bound.is_optimum == ("optimum" in case)
    if bound.is_optimum:
        assert bound.lower == pytest.approx(case["optimum"], rel=5e-4)


@pytest.mark.parametrize(
    ("p", "least"),
    [(0.75, 6.74), *(pytest.param(*case, marks=pytest.mark.slow) for case in [(0.5, 6.98), (0.3, 7.75)])],
)
def test_there_is_no_cliff_where_the_joint_table_stops_fitting(p, least):
    network = Network([RelaySystem(p)] * 2)
    assert least <= lower_bound(network).lower < simulate(network, MaxWeight(network), 100_000, 0).average_aoi


def test_one_source_has_its_own_optimum():
    for source in (RelaySystem(), SENSOR):
        bound = lower_bound(Network([source], [7]))
        assert (bound.lower, bound.method) == (solve(source).lower, "optimum")


@pytest.mark.parametrize("most_solved", [50, 0])
def test_with_a_channel_for_each_source_it_is_the_weighted_mean_of_their_optima(monkeypatch, most_solved):
    monkeypatch.setattr(bound_module, "_MOST_SOLVED_SOURCES", most_solved)
    monkeypatch.setattr(bound_module, "_bounds", {})
    sources = [SENSOR, RelaySystem(transmit_cost=2), DIRECT]
    bound = lower_bound(Network(sources, [1, 2, 4], channels=3))
    assert bound.lower == pytest.approx(np.average([solve(each).lower for each in sources], weights=[1, 2, 4]), 1e-4)
    assert (bound.method, bound.price) == ("optimum", 0)


def test_a_price_bound_remains_where_no_joint_table_fits(monkeypatch):
    monkeypatch.setattr(joint, "MAX_JOINT_STATES", 10)
    bound = lower_bound(Network([RelaySystem(1, 0.7)] * 2))
    assert (bound.method, bound.lower) == ("price bound", bound.price_bound)


@pytest.mark.parametrize("method", KINDS)
def test_it_claims_only_what_is_known(method):
    reference = reference_for(KINDS[method])
    caveats = " ".join(reference.caveats)
    assert (reference.method, reference.is_optimum) == (method, "optimum" in method)
    assert ("upper limit" in caveats) == (not reference.is_optimum)
    assert ("hidden" in caveats) == (method == "joint bound")
    assert "not certified" in caveats
    assert reference.describe()["lower_bound"]["is_certified"] is False


def test_hidden_fields_leave_only_a_bound_even_with_a_channel_for_each():
    bound = lower_bound(Network([BLIND_SENSOR] * 2, channels=2))
    assert (bound.lower, bound.is_optimum) == (pytest.approx(solve(SENSOR).lower), False)


def test_a_bound_of_zero_or_below_has_no_percentage():
    for cost in (lambda age: age > 3, lambda age: age - 10):
        assert math.isnan(lower_bound(Network([link(1, cost)] * 2)).gap_percent(1))


@pytest.mark.parametrize("method", KINDS)
def test_the_mean_regret_of_a_random_agent_is_its_average_cost_less_the_bound(method):
    network = KINDS[method]
    bound = lower_bound(network)
    envs = gym.make_vec("aoi_gym:AoINetwork-v0", 100, network=network, max_episode_steps=10**6)
    envs.action_space.seed(0)
    _, info = envs.reset(seed=0)
    differences = []
    for _ in range(500):
        actions = envs.action_space.sample()
        regrets = bound.regret_of(info["state"], actions)
        _, rewards, _, _, info = envs.step(actions)
        differences.append(regrets + bound.lower + rewards)
    of_copies = np.mean(differences[100:], axis=0)
    standard_error = of_copies.std() / 10
    assert abs(of_copies.mean()) < 4 * standard_error < 0.2 * bound.lower


@pytest.mark.slow
@pytest.mark.parametrize("method", ["joint optimum", "price bound", "optimum"])
@pytest.mark.filterwarnings("ignore:Whittle")
def test_measure_agrees_with_the_plain_average_of_a_good_scheduler(method):
    network = KINDS[method]
    scheduler = Whittle(network)
    gap = measure(network, scheduler, 40_000, 0)
    run = simulate(network, scheduler, 100_000, 1)
    assert gap.average_cost == pytest.approx(run.average_cost, abs=1.5 * (gap.cost_ci95 + run.cost_ci95))
    assert -gap.ci95 < gap.gap_percent < 15


def test_record_gap_follows_a_network_with_hidden_fields_and_channels():
    network = KINDS["joint bound"]
    envs = RecordGap(gym.make_vec("aoi_gym:AoINetwork-v0", 50, network=network))
    envs.action_space.seed(0)
    envs.reset(seed=0)
    costs = [-envs.step(envs.action_space.sample())[1] for _ in range(900)]
    gap = envs.gap()
    assert gap.average_cost - gap.gap_cost == pytest.approx(lower_bound(network).lower)
    assert gap.average_cost == pytest.approx(np.mean(costs), rel=0.03)


def random_network(seed):
    """Two to six relays and custom sources, with unequal weights, on one to three channels."""
    rng = np.random.default_rng(seed)

    def source():
        p_sd, p_sr, p_rd = rng.uniform(0.3, 1, 3).round(2)
        relay = RelaySystem(rng.choice([0.6, 1]), p_sd * rng.choice([0, 0.5, 1]), p_sr, p_rd, rng.choice([0, 0, 3]))
        direct = RelaySystem(1, p_sd, 0, 0)
        custom = [catalog.power_cost(direct, 1.5), catalog.deadline(direct, 5), catalog.harvesting(direct, 0.4, 2)]
        return [relay, relay, direct, *custom][rng.integers(6)]

    count = rng.integers(2, 7)
    return Network([source() for _ in range(count)], rng.choice([1, 3, 10], count), channels=rng.choice([1, 1, 2, 3]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 30))])
@pytest.mark.filterwarnings("ignore:Whittle")
def test_a_good_scheduler_is_never_below_the_bound(seed):
    network = random_network(seed)
    scheduler = Whittle(network)
    envs = gym.make_vec("aoi_gym:AoINetwork-v0", 200, network=network)
    observations, _ = envs.reset(seed=seed)
    costs = []
    for _ in range(600):
        observations, rewards, *_ = envs.step(scheduler(observations))
        costs.append(-rewards)
    of_copies = np.mean(costs[100:], axis=0)
    standard_error = of_copies.std() / math.sqrt(len(of_copies))
    assert 0.7 * of_copies.mean() < lower_bound(network).lower < of_copies.mean() + 4 * standard_error


def test_a_pickle_has_no_tables_and_the_same_regrets():
    network = Network([RelaySystem(1, 0.5, 0, 0)] * 2)
    bound = lower_bound(network)
    move = (np.array([[0, 3, 3, 0, 5, 5]]), np.array([0]))
    regret = bound.regret_of(*move)
    assert len(pickle.dumps(bound)) < 1000
    assert pickle.loads(pickle.dumps(bound)).regret_of(*move) == regret > 0


def test_the_progress_only_rises_and_ends_complete():
    calls = []
    lower_bound(Network([RelaySystem(1, 0.55, 0, 0)] * 3), progress=lambda *counts: calls.append(counts))
    done = [done for done, _ in calls]
    assert done == sorted(done)
    assert [done == expected for done, expected in calls] == [False] * (len(calls) - 1) + [True]


@pytest.mark.parametrize("network", [Network([RelaySystem()] * 2001), Network([RelaySystem(), RelaySystem(1e-6)])])
def test_a_network_past_the_limits_is_refused(network):
    with pytest.raises(TooLargeError, match="simulate"):
        lower_bound(network)


def test_a_source_with_no_route_is_named():
    with pytest.raises(ValueError, match="source 'deaf'"):
        lower_bound(Network([RelaySystem(), RelaySystem(1, 0, 0, 1)], names=["fine", "deaf"]))
