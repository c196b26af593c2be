import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_gym import Network, RelaySystem, catalog, evaluate, simulate
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex
from systems import KINDS, make, make_vec_env, random_actions
from tiny_models import AGES, never_silent, relay_env, reloaded, trained, untrained

DEFAULT = RelaySystem()


@pytest.mark.parametrize("learner", [PPO, DQN])
@pytest.mark.parametrize(
    "env",
    [
        relay_env,
        lambda: relay_env(observation_cap=4),
        lambda: AgeFeatures(relay_env()),
        lambda: AgeIndex(relay_env(), 4),
    ],
)
def test_a_model_sees_what_its_environment_would_show(learner, env, tmp_path):
    model = trained(learner, env())
    showing = env()
    seen = np.array([showing.reset(options={"ages": ages})[0] for ages in AGES])
    expected, _ = model.predict(seen, deterministic=True)
    for each in (model, reloaded(model, tmp_path)):
        assert (CheckedPolicy(each, DEFAULT).answer(AGES) == expected).all()


def test_a_model_sees_through_its_normaliser():
    normalised = VecNormalize(AoIRelayVecEnv(1))
    normalised.obs_rms.mean += 4
    model = never_silent(untrained(PPO, normalised))
    expected, _ = model.predict(normalised.normalize_obs(AGES), deterministic=True)
    assert (CheckedPolicy(model, DEFAULT).answer(AGES) == expected).all()
    assert (model.predict(AGES, deterministic=True)[0] != expected).any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("learner", [PPO, MaskablePPO])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cap", [None, 3])
def test_a_stock_model_on_any_system_acts_as_in_its_environment(learner, kind, cap):
    system = KINDS[kind]
    model = trained(learner, make_vec_env(system, 1, observation_cap=cap))
    env = make(system, observation_cap=cap)
    env.reset(seed=0)
    seen, masks, states = [], [], []
    for action in random_actions(system, np.random.default_rng(0), 40):
        seen.append(env.step(action)[0])
        masks.append(env.unwrapped.action_masks())
        states.append(env.unwrapped.whole_state())
    masking = {"action_masks": np.array(masks)} if learner is MaskablePPO else {}
    expected, _ = model.predict(np.array(seen), deterministic=True, **masking)
    assert (CheckedPolicy(model, system).answer(np.array(states)) == expected).all()


def test_a_models_exact_average_is_its_simulated_one():
    model = untrained(MaskablePPO, relay_env())
    run = simulate(DEFAULT, model, 200_000, seed=0)
    assert run.average_aoi == pytest.approx(evaluate(DEFAULT, model).average_aoi, abs=2 * run.ci95)


def test_a_relays_model_plays_a_variation_that_shows_the_same_ages():
    model = never_silent(trained(PPO, relay_env()))
    states = np.hstack([AGES, np.ones_like(AGES)])
    assert (
        CheckedPolicy(model, catalog.bursty(DEFAULT)).answer(states) == model.predict(AGES, None, None, True)[0]
    ).all()


@pytest.mark.parametrize(
    ("env", "system", "message"),
    [
        (lambda: gym.make("CartPole-v1"), DEFAULT, "neither the ages"),
        (lambda: gym.wrappers.NormalizeObservation(relay_env()), DEFAULT, "neither the ages"),
        (relay_env, KINDS["network"], "neither the ages of these 3"),
        (lambda: AgeFeatures(relay_env()), KINDS["custom"], "neither the fields"),
        (lambda: make(KINDS["network"]), KINDS["channels"], "the model's actions are Discrete"),
        (lambda: make(Network([DEFAULT] * 3, channels=3)), KINDS["channels"], "the model's actions are MultiDiscrete"),
    ],
)
def test_a_model_for_something_else_is_refused(env, system, message):
    with pytest.raises(ValueError, match=rf"{message}.*measure\(env, agent\)"):
        CheckedPolicy(untrained(PPO, env()), system)
