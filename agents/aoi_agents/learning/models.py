"""Builds the Stable-Baselines3 model for a run."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule

from aoi_agents.learning.masks import Masks
from aoi_agents.learning.networks import POLICIES, policy_arguments
from aoi_agents.learning.settings import Hyperparameters
from aoi_agents.learning.shaping import TrainingReward
from aoi_gym import RelaySystem
from aoi_gym.sb3 import AoIRelayVecEnv

_CALIBRATION_ENVS, _CALIBRATION_SLOTS = 32, 512


class ExploringDQN(DQN):
    """DQN with one exploration coin for each environment, not one for the batch, among the allowed actions."""

    policy: Any

    def _sample_action(
        self, learning_starts: int, action_noise: Any = None, n_envs: int = 1
    ) -> tuple[NDArray, NDArray]:
        ages = np.asarray(self._last_obs)
        noise = np.random.random((n_envs, 4))  # the global stream, as in the rest of Stable-Baselines3
        with torch.no_grad():
            best = self.policy.scores(torch.from_numpy(ages)).numpy().argmax(axis=1)
        explores = noise[:, 3] < self.exploration_final_eps
        actions = np.where(explores, self.policy.q_net.features_extractor.masks.sample(ages, noise[:, :3]), best)
        return actions, actions


def build_model(algorithm: str, system: RelaySystem, seed: int, values: Hyperparameters) -> PPO | DQN:
    # The task never ends, so training does not cut it into episodes.
    env = AoIRelayVecEnv(values["num_envs"], system=system, max_episode_steps=None)
    centre, size = _typical_reward(system, Masks(system.transmit_cost, values["patience"]), seed)
    shared = {
        "policy": POLICIES[algorithm],
        "env": TrainingReward(env, centre, values["reward_scale"] / size),
        "policy_kwargs": policy_arguments(values, system.transmit_cost),
        "learning_rate": LinearSchedule(values["learning_rate"], 0.0, 1.0),
        "gamma": values["gamma"],
        "batch_size": values["batch_size"],
        "seed": seed,
        "device": "cpu",
    }
    model: PPO | DQN
    if algorithm == "ppo":
        own = ("n_steps", "n_epochs", "gae_lambda", "clip_range", "ent_coef")
        model = PPO(**shared, **{name: values[name] for name in own})
    else:
        model = ExploringDQN(
            **shared,
            buffer_size=values["buffer_size"],
            learning_starts=0,
            train_freq=1,
            target_update_interval=values["target_update"] * values["num_envs"],  # it counts single steps
            exploration_initial_eps=values["exploration"],
            exploration_final_eps=values["exploration"],
            replay_buffer_kwargs={"handle_timeout_termination": False},
        )
    model.set_logger(Logger(None, []))  # without one, each run leaves a temporary folder behind
    return model


def _typical_reward(system: RelaySystem, masks: Masks, seed: int) -> tuple[float, float]:
    """The mean and the root mean square of the training reward, as seen in a short run of random allowed actions."""
    rng = np.random.default_rng([seed, 1])
    env = TrainingReward(AoIRelayVecEnv(_CALIBRATION_ENVS, system=system, max_episode_steps=None))
    env.seed(int(rng.integers(2**32, 2**63)))
    env.reset()
    noise = rng.random((_CALIBRATION_SLOTS, _CALIBRATION_ENVS, 3))
    rewards = np.array([env.step(masks.sample(env.ages, each))[1] for each in noise], np.float64)
    return float(rewards.mean()), max(float(np.sqrt(np.mean(rewards**2))), 0.1)
