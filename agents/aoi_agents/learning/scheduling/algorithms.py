"""PPO and DQN with the critic of `critic.py`."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_agents.learning.algorithms import EndlessDQN, EndlessPPO
from aoi_agents.learning.scheduling.critic import X


class SchedulingDQN(EndlessDQN):
    def _sample_action(self, learning_starts, action_noise=None, n_envs=1):
        if not X.get("soft"):
            return super()._sample_action(learning_starts, action_noise, n_envs)
        ages = np.asarray(self._last_obs)
        with torch.no_grad():
            scores = self.policy.scores(torch.from_numpy(ages)).numpy()
        noise = np.random.random((n_envs, scores.shape[1] + 1))
        actions = (scores + np.abs(scores.max(axis=1, keepdims=True)) * X["soft"] * noise[:, :-1]).argmax(axis=1)
        explores = noise[:, -1] < self.exploration_final_eps
        actions[explores] = np.argmax((1 + noise[explores, :-1]) * self.policy.masks(ages[explores]), axis=1)
        return actions, actions

    def loss(self, batch: ReplayBufferSamples) -> torch.Tensor:
        ages, next_ages = batch.observations, batch.next_observations
        with torch.no_grad():
            best = self.policy.masked(self.policy.q_net_target.values(next_ages), next_ages).amax(dim=1)
        return self.policy.q_net.loss(ages, batch.actions[:, 0], batch.rewards[:, 0], next_ages, self.gamma * best)[0]


class SchedulingPPO(EndlessPPO):
    """Fits the critic to each rollout, and then leaves the actor to the stock update."""

    policy: Any

    def train(self) -> None:
        rollout, optimiser = self.rollout_buffer, self.policy.optimizer
        self._update_learning_rate(optimiser)
        next_ages = np.concatenate([rollout.observations[1:], np.asarray(self._last_obs)[None]])
        columns = (
            rollout.observations,
            rollout.actions[..., 0].astype(np.int64),
            rollout.rewards,
            next_ages,
            rollout.returns - rollout.rewards,
        )
        columns = [torch.from_numpy(each).flatten(0, 1) for each in columns]
        advantages = torch.from_numpy(rollout.advantages).view(-1)
        for rows in torch.randperm(len(advantages)).split(X.get("cb", self.batch_size)):
            ages, actions, *rest = (each[rows] for each in columns)
            loss, seen, gains = self.policy.critic.loss(ages, actions, *rest)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            with torch.no_grad():
                mix = X.get("mix", 0)
                seen = (1 - mix) * seen + mix * gains.gather(1, actions[:, None])[:, 0]
                advantages[rows] = seen - (self.policy.scores(ages).softmax(dim=1) * gains).sum(dim=1)
        rollout.returns[:] = 0
        super().train()
        self.logger.record("train/value_loss", loss.item())
