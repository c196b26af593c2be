"""Other people's learners on several channels."""

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

from aoi_agents.learning import fit_stock
from aoi_gym import Network, RelaySystem, measure
from aoi_gym.sb3 import AoINetworkVecEnv

CHANNELS = Network([RelaySystem(1, 0.8, 0, 0)] * 3, channels=2)
BEST_BLIND_AGE = 3 / (2 * 0.8)  # N/Kq, of the best random choice; the optimum is 1.60


@pytest.mark.slow
@pytest.mark.parametrize("learner", [PPO, MaskablePPO])
def test_on_two_channels_it_learns_to_use_the_ages(learner):
    env = VecNormalize(AoINetworkVecEnv(128, network=CHANNELS, max_episode_steps=None), gamma=0.5, norm_obs=False)
    quickly = {"n_steps": 8, "batch_size": 256, "n_epochs": 4, "learning_rate": 2e-3, "gamma": 0.5, "gae_lambda": 0.5}
    model = learner("MlpPolicy", env, ent_coef=0.01, seed=0, **quickly).learn(24_000)
    gap = measure(CHANNELS, model, 20_000, seed=0)
    assert gap.average_aoi + gap.cost_ci95 < BEST_BLIND_AGE


def test_dqn_is_refused_on_two_channels():
    with pytest.raises(ValueError, match="not 2 channels; use PPO"):
        fit_stock("dqn", CHANNELS, seed=0, steps=1)
