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


class _Endless:
    def _update_info_buffer(self, infos: Any, dones: Any = None) -> None:
        """No episode ends, so there is no need to search every info for one."""


class EndlessPPO(_Endless, PPO):
    pass


class EndlessDQN(_Endless, DQN):
    """DQN with a squared loss, and one exploration coin for each environment instead of one for the batch."""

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

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        """The stock Huber loss fits something like a median. Age costs are skewed, so that misranks the actions."""
        assert self.replay_buffer is not None
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps):
            batch = self.replay_buffer.sample(batch_size)
            with torch.no_grad():
                targets = batch.rewards + self.gamma * self.q_net_target(batch.next_observations).amax(1, keepdim=True)
            loss = torch.nn.functional.mse_loss(self.q_net(batch.observations).gather(1, batch.actions), targets)
            self.policy.optimizer.zero_grad()
            loss.backward()
            self.policy.optimizer.step()
            self.logger.record("train/loss", loss.item())
        self._n_updates += gradient_steps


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
        model = EndlessPPO(**shared, **{name: values[name] for name in own})
    else:
        model = EndlessDQN(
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
