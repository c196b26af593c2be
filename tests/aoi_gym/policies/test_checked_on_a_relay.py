import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_agents import SPAoR
from aoi_gym import RelaySystem, action_masks, evaluate, simulate
from aoi_gym.policies import CheckedPolicy
from aoi_gym.sb3 import AoIRelayVecEnv
from aoi_gym.wrappers import AgeFeatures, AgeIndex, age_features, age_index
from helpers import sp_except

DEFAULT = RelaySystem()
COINS = np.random.default_rng(0)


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


def test_a_model_on_transformed_ages_is_refused():
    with pytest.raises(ValueError, match="neither the ages"):
        evaluate(DEFAULT, PPO("MlpPolicy", gym.wrappers.NormalizeObservation(gym.make("AoIRelay-v0"))))
