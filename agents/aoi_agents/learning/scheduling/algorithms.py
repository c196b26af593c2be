"""PPO and DQN with the critic of `critic.py`."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_agents.learning.algorithms import EndlessDQN, EndlessPPO


class SchedulingDQN(EndlessDQN):
    def loss(self, batch: ReplayBufferSamples) -> torch.Tensor:
        ages, next_ages = batch.observations, batch.next_observations
        with torch.no_grad():
            best = self.policy.masked(self.policy.q_net_target.values(next_ages), next_ages).amax(dim=1)
        return self.policy.q_net.fit(ages, batch.actions[:, 0], batch.rewards[:, 0], next_ages, self.gamma * best).loss


class SchedulingPPO(EndlessPPO):
    """Fits the critic to each rollout, and then leaves the actor to the stock update.

    An action's advantage is the gain that it was seen to bring, less the policy's mean gain in that state.
    """

    policy: Any

    def train(self) -> None:
        rollout, optimiser = self.rollout_buffer, self.policy.optimizer
        self._update_learning_rate(optimiser)
        next_ages = np.concatenate([rollout.observations[1:], np.asarray(self._last_obs)[None]])
        actions, later = rollout.actions[..., 0].astype(np.int64), rollout.returns - rollout.rewards
        arrays = rollout.observations, actions, rollout.rewards, next_ages, later
        columns = [torch.from_numpy(each).flatten(0, 1) for each in arrays]
        advantages = torch.from_numpy(rollout.advantages).view(-1)
        for rows in torch.randperm(len(advantages)).split(self.batch_size):
            ages, *rest = (each[rows] for each in columns)
            loss, seen, gains = self.policy.critic.fit(ages, *rest)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            with torch.no_grad():
                advantages[rows] = seen - (self.policy.scores(ages).softmax(dim=1) * gains).sum(dim=1)
        rollout.returns[:] = 0  # with the policy's values of 0, the stock update has no critic to fit
        super().train()
        self.logger.record("train/value_loss", loss.item())
