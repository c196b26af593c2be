"""PPO and DQN with the critic of `critic.py`."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.type_aliases import ReplayBufferSamples

from aoi_agents.learning.algorithms import EndlessDQN, EndlessPPO


class SchedulingDQN(EndlessDQN):
    """Fits by weighted least squares. The noise grows with the ages, and a few old states would outweigh all others."""

    def loss(self, batch: ReplayBufferSamples) -> torch.Tensor:
        ages, actions, next_ages = batch.observations, batch.actions[:, 0], batch.next_observations
        critic = self.policy.q_net
        with torch.no_grad():
            best = self.policy.masked(self.policy.q_net_target.values(next_ages), next_ages).amax(dim=1)
        fit = critic.fit(ages, actions, batch.rewards[:, 0], next_ages, self.gamma * best)

        stakes, lags = critic.stakes(ages, actions), critic.lag(ages) + 1
        usual_stake = stakes.median() + 1e-3
        gain_weights = (2 * usual_stake / (stakes + usual_stake)) ** 2
        later_weights = (lags.median() / lags).clamp(max=1) ** 2
        later_errors = fit.later_errors - (later_weights * fit.later_errors).sum() / later_weights.sum()
        return (later_weights * later_errors**2 + gain_weights * (fit.expected - fit.seen) ** 2).mean()


class SchedulingPPO(EndlessPPO):
    """Fits the critic to each rollout, and then leaves the actor to the stock update.

    An action's advantage is the gain that it was seen to bring, less the policy's mean gain in that state. The actor
    waits for the first `WARM_UP` of the run: led by a raw critic, it can drop a route for good.
    """

    WARM_UP = 0.06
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
            later_errors, expected, seen, gains = self.policy.critic.fit(ages, *rest)
            loss = later_errors.var(correction=0) + torch.nn.functional.mse_loss(expected, seen)
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            with torch.no_grad():
                advantages[rows] = seen - (self.policy.scores(ages).softmax(dim=1) * gains).sum(dim=1)
        rollout.returns[:] = 0  # with the policy's values of 0, the stock update has no critic to fit
        if 1 - self._current_progress_remaining > self.WARM_UP:
            super().train()
        self.logger.record("train/value_loss", loss.item())
