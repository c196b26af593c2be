import math

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

import reference
from aoi_agents import DirectOnly, RandomAgent, RatioAoR, RPAoR, SPAoR
from aoi_gym import RelaySystem, TooLargeError, action_masks, evaluate, simulate, theory
from aoi_gym.exact.evaluate import chain
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex, age_features, age_index
from helpers import SYSTEMS

DEFAULT = RelaySystem()
COINS = np.random.default_rng(0)


def sp_except(where, action):
    return lambda ages: np.where(where(*ages.T), action, SPAoR()(ages))


@pytest.mark.parametrize("case", reference.SYSTEMS)
def test_reference_values(case):
    for name, agent in (("sp", SPAoR()), ("rp", RPAoR())):
        result = evaluate(case["system"], agent)
        seen = result.average_aoi, result.peak_aoi, result.transmit_rate, result.violation(10)
        assert seen == pytest.approx(case[name], abs=1e-7)
    assert evaluate(case["system"], RatioAoR(0.5)).average_aoi == pytest.approx(case["ratio"], abs=1e-7)


@given(SYSTEMS)
def test_closed_form_equals_exact_equals_simulated(system):
    forms = (
        (SPAoR(), theory.sp_average_aoi),
        (RPAoR(), theory.rp_average_aoi),
        (DirectOnly(), theory.direct_average_aoi),
    )
    for agent, closed_form in forms:
        result = evaluate(system, agent)
        assert result.average_aoi == pytest.approx(closed_form(system), abs=result.error + 1e-12, rel=0)
        if result.stops_at is None:
            run = simulate(system, agent, 200_000, seed=0)
            assert run.average_aoi == pytest.approx(result.average_aoi, abs=3 * run.ci95 + 1e-4)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-11])
def test_the_error_estimate_covers_the_error(tolerance):
    system = RelaySystem(p=0.2)
    result = evaluate(system, RPAoR(), tolerance=tolerance)
    assert abs(result.average_aoi - theory.rp_average_aoi(system)) <= result.error <= tolerance * result.average_aoi


def test_the_distribution_of_one_link_is_geometric():
    result = evaluate(RelaySystem(1, 0.25, 0.5, 0.5, transmit_cost=3), DirectOnly())
    assert result.distribution[:20] == pytest.approx([0, *(0.25 * 0.75 ** np.arange(19))])
    assert [result.violation(x) for x in (-1, 2.5, 3, math.inf)] == pytest.approx([1, 0.75**2, 0.75**3, 0])
    assert result.average_cost == pytest.approx(4 + 3)


@pytest.mark.parametrize(
    "policy",
    [
        sp_except(lambda s, r, d: (r > d) & (r % 3 == 0) & (s > 0), 2),
        sp_except(lambda s, r, d: (r > d) & (d < 9), 2),
        RandomAgent(),
    ],
)
def test_stale_readers_and_randomised_policies_match_a_simulation(policy):
    system = RelaySystem(0.6, 0.5, 0.2, 0.6)
    result, run = evaluate(system, policy), simulate(system, policy, 2_000_000, seed=0)
    assert run.average_aoi == pytest.approx(result.average_aoi, abs=2 * run.ci95)
    assert run.transmit_rate == pytest.approx(result.transmit_rate, abs=0.002)
    assert result.average_aoi > theory.sp_average_aoi(system) + 4 * run.ci95


@pytest.mark.parametrize(
    ("where", "action"),
    [
        (lambda s, r, d: d > 12, 2),
        (lambda s, r, d: d > 400, 2),
        (lambda s, r, d: d > 10**6, 1),  # forwards nothing
        (lambda s, r, d: r - d > 300, 2),
        (lambda s, r, d: d - r > 5000, 2),
        (lambda s, r, d: d - r == 7, 2),
    ],
)
def test_a_stop_is_found_however_rare(where, action):
    result = evaluate(DEFAULT, sp_except(where, action))
    assert (result.average_aoi, result.average_cost, result.violation(10**6)) == (math.inf, math.inf, 1)
    assert where(*result.stops_at)
    assert result.transmit_rate == (action != 2)


def test_stops_by_fading_probabilities_and_by_a_dead_link():
    def fading(ages):
        sends = np.exp(-ages[:, 2] / 500)
        return np.stack([sends, 0 * sends, 1 - sends], axis=1)

    assert evaluate(DEFAULT, fading).average_aoi == math.inf
    assert evaluate(RelaySystem(p_sd=0), sp_except(lambda s, r, d: d > 900, 0)).average_aoi == math.inf


@pytest.mark.parametrize(
    "where",
    [
        lambda s, r, d: (d > 300) & (d < 400),
        lambda s, r, d: s > 40,
        lambda s, r, d: (d > 300) & (s < 3),
        lambda s, r, d: (d > 300) & (d % 50 > 0),
    ],
)
def test_a_pause_is_no_stop(where):
    assert evaluate(DEFAULT, sp_except(where, 2)).average_aoi == pytest.approx(theory.sp_average_aoi(DEFAULT))


def test_a_stop_that_cannot_be_reached_does_not_count():
    def policy(ages):
        return np.where(ages[:, 2] > 3, 2, RPAoR()(ages))

    assert evaluate(RelaySystem(1, 0, 1, 1), policy).average_aoi == pytest.approx(2.5)
    assert evaluate(RelaySystem(1, 0, 1, 0.999), policy).average_aoi == math.inf


def test_a_long_periodic_chain():
    result = evaluate(RelaySystem(1, 1, 1, 1), lambda ages: np.where(ages[:, 2] == 30, 0, 2))
    assert (result.average_aoi, result.peak_aoi, result.transmit_rate) == pytest.approx((15.5, 30, 1 / 30))


def test_a_reducible_chain_weighs_its_classes_by_the_chance_of_entering_them():
    # A coin in the second slot leads into one of two cycles: ages 2, 3 or ages 4, 5, 6, 7.
    waits = {(r, d): [0, 0, 1] for r, d in ((3, 3), (1, 5), (2, 6))} | {(1, 2): [0, 0.25, 0.75]}

    def policy(ages):
        return np.array([waits.get((r, d), [r >= d, r < d, 0]) for _, r, d in ages.tolist()])

    result = evaluate(RelaySystem(1, 0, 1, 1), policy)
    assert (result.average_aoi, result.transmit_rate) == pytest.approx((0.25 * 2.5 + 0.75 * 5.5, 0.25 + 0.75 / 2))


def test_a_deaf_relay_is_seen_at_its_ever_growing_age():
    system = RelaySystem(1, 0.5, 0, 0.5)
    waits_later = sp_except(lambda s, r, d: (r > 5000) & (d < 3), 2)
    assert evaluate(system, waits_later).average_aoi == pytest.approx(2.75)
    assert evaluate(system, sp_except(lambda s, r, d: r - d > 5000, 2)).average_aoi == math.inf
    with pytest.raises(ValueError, match="still depends"):
        evaluate(system, sp_except(lambda s, r, d: r % 2 == 0, 2))


def test_at_the_state_limit_a_stale_relay_is_lumped_only_if_the_policy_ignores_it(monkeypatch):
    monkeypatch.setattr(chain, "MAX_STATES", 60_000)
    system = RelaySystem(0.8, 0.3, 0.001, 0.5)
    assert evaluate(system, lambda ages: SPAoR()(ages)).average_aoi == pytest.approx(theory.sp_average_aoi(system))
    with pytest.raises(TooLargeError, match="simulate"):
        evaluate(system, sp_except(lambda s, r, d: (r > 3000) & (d == 2), 2))


def test_a_huge_system_is_refused():
    with pytest.raises(TooLargeError, match="theory"):
        evaluate(RelaySystem(p=1e-7), SPAoR())


@pytest.mark.parametrize("run", [evaluate, simulate])
@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda ages: 0, "shape"),
        (lambda ages: np.zeros((len(ages), 2)), "shape"),
        (lambda ages: np.full(len(ages), np.nan), "NaN"),
        (lambda ages: np.full((len(ages), 3), np.nan), "NaN"),
        (lambda ages: np.full(len(ages), 0.5), "0, 1 or 2"),
        (sp_except(lambda s, r, d: d == 20, 3), r"returned 3 at ages \(\d+, \d+, 20\)"),
        (lambda ages: np.ones((len(ages), 3)), "sum to 1"),
        (lambda ages: None, "numbers"),
        (lambda ages: COINS.integers(3, size=len(ages)), "differently"),
        (SPAoR, "instance"),
        ("sp", "callable"),
    ],
)
def test_bad_policies(run, policy, message):
    with pytest.raises(ValueError, match=message):
        run(DEFAULT, policy)


def test_models_are_read_through_what_they_were_trained_with():
    ages, env = np.array([(0, 1, 1), (0, 2, 30), (4, 9, 4), (1, 1, 3), (2, 70, 5), (9, 9, 40)]), gym.make("AoIRelay-v0")
    normalised = VecNormalize(AoIRelayVecEnv(1))
    normalised.obs_rms.mean += 20
    for model, observations, masks in (
        (PPO("MlpPolicy", env, seed=0), ages, {}),
        (PPO("MlpPolicy", normalised, seed=0), normalised.normalize_obs(ages), {}),
        (DQN("MlpPolicy", AgeFeatures(env), seed=0, buffer_size=10), age_features(ages), {}),
        (PPO("MlpPolicy", AgeIndex(env, cap=6), seed=0), age_index(ages, 6), {}),
        (MaskablePPO("MlpPolicy", env, seed=0), ages, {"action_masks": action_masks(ages)}),
    ):
        expected, _ = model.predict(observations, deterministic=True, **masks)
        assert (CheckedPolicy(model, DEFAULT)(ages).argmax(axis=1) == expected).all()
    result, run = evaluate(DEFAULT, model), simulate(DEFAULT, model, seed=0)
    assert run.average_aoi == pytest.approx(result.average_aoi, abs=2 * run.ci95)
    with pytest.raises(ValueError, match="neither the ages"):
        evaluate(DEFAULT, PPO("MlpPolicy", "CartPole-v1"))


@pytest.mark.parametrize("links", [(0.2, 0.8, 1), (0.2, 1, 0.7)])
@pytest.mark.parametrize("lag", [40, 5000])
def test_a_perfect_link_hides_no_stop(links, lag):
    assert evaluate(RelaySystem(0.8, *links), sp_except(lambda s, r, d: d - r > lag, 2)).average_aoi == math.inf


def test_a_perfect_link_hides_no_stop_at_a_stale_relay():
    assert evaluate(RelaySystem(p_rd=1), sp_except(lambda s, r, d: r - d > 40, 2)).average_aoi == math.inf


@pytest.mark.parametrize(("start", "effort"), [(85, lambda d: 1e-6), (140, lambda d: 2 / d)])
def test_a_slow_tail_beyond_the_chain_is_not_ignored(monkeypatch, start, effort):
    def policy(ages):
        d = ages[:, 2:]
        share = np.where(d > start, effort(d), 1)
        return share * np.eye(3)[RPAoR()(ages)] + (1 - share) * np.eye(3)[2]

    monkeypatch.setattr(chain, "MAX_STATES", 200_000)
    with pytest.raises(TooLargeError):
        evaluate(DEFAULT, policy)


def test_a_subclass_that_reads_a_stale_relay_is_not_lumped():
    class Hesitant(SPAoR):
        act = staticmethod(sp_except(lambda s, r, d: (r > d) & (d < 8), 2))

    assert evaluate(DEFAULT, Hesitant()) == evaluate(DEFAULT, Hesitant.act)


def test_a_model_on_transformed_ages_is_refused():
    with pytest.raises(ValueError, match="neither the ages"):
        evaluate(DEFAULT, PPO("MlpPolicy", gym.wrappers.NormalizeObservation(gym.make("AoIRelay-v0"))))
