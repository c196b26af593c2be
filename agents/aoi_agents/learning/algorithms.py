"""Stable-Baselines3's PPO and DQN, for a task that never ends."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_agents.learning.masks import any_allowed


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
        with torch.no_grad():
            scores = self.policy.scores(torch.from_numpy(ages)).numpy()
        noise = np.random.random((n_envs, scores.shape[1] + 1))  # the global stream, as in the rest of the library
        explores = noise[:, -1] < self.exploration_final_eps
        actions = scores.argmax(axis=1)
        actions[explores] = any_allowed(self.policy.masks(ages[explores]), noise[explores, :-1])
        return actions, actions

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        assert self.replay_buffer is not None
        self._update_learning_rate(self.policy.optimizer)
        for _ in range(gradient_steps):
            loss = self.loss(self.replay_buffer.sample(batch_size))
            self.policy.optimizer.zero_grad()
            loss.backward()
            self.policy.optimizer.step()
            self.logger.record("train/loss", loss.item())
        self._n_updates += gradient_steps

    def loss(self, batch: ReplayBufferSamples) -> torch.Tensor:
        """The stock Huber loss fits something like a median. Age costs are skewed, so that misranks the actions."""
        with torch.no_grad():
            targets = batch.rewards + self.gamma * self.q_net_target(batch.next_observations).amax(1, keepdim=True)
        return torch.nn.functional.mse_loss(self.q_net(batch.observations).gather(1, batch.actions), targets)
