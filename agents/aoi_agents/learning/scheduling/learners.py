"""PPO and DQN for relays that share one channel.

Both rest on the critic of critic.py. It compares rewards with ages, so the rewards keep their size, and the policies
are scaled to it. They choose among the useful actions, narrowed so that no weights can starve a source.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import ReplayBufferSamples, Schedule
from torch import Tensor
from torch.nn.functional import mse_loss, softplus

from aoi_agents.learning.algorithms import (
    AgeLearners,
    EndlessDQN,
    EndlessPPO,
    Masks,
    TrainingReward,
    TypicalReward,
    descend,
)
from aoi_agents.learning.scheduling.critic import ROUTES, Critic, Scorer, by_action, of_actions, spans_of
from aoi_agents.learning.settings import Hyperparameters
from aoi_gym import Network
from aoi_gym.model import O_R, O_S, Flags, Floats, by_source, transmission
from aoi_gym.policies.sb3 import internals
from aoi_gym.sb3 import AoINetworkVecEnv

_LONGEST_WAIT = 10**6  # slots, however small a source's weight; well within the whole numbers that float32 holds
_FORBIDDEN = -1e30  # the score of such an action; finite, since the entropy multiplies it by a chance of 0
_ADAM_BETAS = (0.9, 0.95)  # the first gradients are huge, and Adam's usual memory of them would outlast the run
_SHARPNESS = 8  # the logit of a source whose lag is the usual one, for each unit of slope; tuned
_CRITIC_HEAD_START = 0.06  # the share of a run for which PPO's actor waits; tuned at 30 sources
_SMALLEST_SCALE = 1e-3  # silence has a scale of 0, and may be most of a batch


class SchedulingMasks:
    """A source is overdue once its d − s exceeds `patience` rounds. The oldest such source then has the channel.

    Its two routes take turns, in case the learner favours a dead link. A *round* of source i is Σⱼ √(wⱼ/wᵢ) slots,
    which is how often it should send if all links were alike. So the guard widens with the number of sources.
    """

    def __init__(self, system: Network, patience: int) -> None:
        self.system = system
        roots = np.sqrt(system.layout.shares)
        scale = patience * roots.sum()
        self.limits = scale / np.maximum(roots, scale / _LONGEST_WAIT)

    def __call__(self, ages: NDArray) -> Flags:
        allowed = self.system.action_masks(ages)
        s, r, d = by_source(ages).transpose(2, 0, 1)
        overdue = d - s > self.limits
        if overdue.any():
            rows = np.flatnonzero(overdue.any(axis=1))
            oldest = (d[rows] * overdue[rows]).argmax(axis=1)
            relay_has_news = r[rows, oldest] < d[rows, oldest]
            forwards = relay_has_news & (d[rows, oldest] % 2 == 0)
            allowed[rows] = False
            allowed[rows, transmission(oldest, np.where(forwards, O_R, O_S))] = True
        return allowed


class SchedulingPolicy(internals.PredictsBestScore, BasePolicy):
    """What the two policies share. `horizon` is the usual lag under random actions."""

    def __init__(
        self,
        observation_space: spaces.Box,
        action_space: spaces.Discrete,
        lr_schedule: Schedule,
        *,
        masks: Masks,
        shares: Floats,
        horizon: float,
        width: int,
        use_sde: bool = False,  # PPO passes it to every policy
    ) -> None:
        super().__init__(observation_space, action_space)
        self.masks = masks
        self.make_modules(shares, horizon, width)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=_ADAM_BETAS, fused=True)

    @abstractmethod
    def make_modules(self, shares: Floats, horizon: float, width: int) -> None:
        """The neural nets, before the optimiser is given their weights."""

    def masked(self, scores: Tensor, ages: Tensor) -> Tensor:
        forbidden = ~self.masks(ages.numpy())
        return scores.masked_fill(torch.from_numpy(forbidden), _FORBIDDEN)


class SchedulingQPolicy(SchedulingPolicy):
    """An action's score is the critic's gain."""

    def make_modules(self, shares: Floats, horizon: float, width: int) -> None:
        self.q_net = Critic(shares, horizon, width)
        self.q_net_target = Critic(shares, horizon, width)
        self.q_net_target.load_state_dict(self.q_net.state_dict())

    def scores(self, ages: Tensor) -> Tensor:
        _, gains = self.q_net(ages)
        return self.masked(gains, ages)


class SchedulingDQN(EndlessDQN):
    """Fits by weighted least squares. The noise grows with the ages, and a few old states would outweigh all others."""

    policy: SchedulingQPolicy

    def loss(self, batch: ReplayBufferSamples) -> Tensor:
        ages = batch.observations
        actions = batch.actions[:, 0]
        next_ages = batch.next_observations
        critic = self.policy.q_net
        with torch.no_grad():
            next_values = self.policy.q_net_target.action_values(next_ages)
            best_next = self.policy.masked(next_values, next_ages).amax(dim=1)
        compared = critic.compare(ages, actions, batch.rewards[:, 0], next_ages, self.gamma * best_next)

        # Each weight is 1 for a usual slot, and falls as the square of the noise's scale.
        scales = critic.gain_scales(ages, actions)
        usual_scale = scales.median() + _SMALLEST_SCALE
        gain_weights = (2 * usual_scale / (scales + usual_scale)) ** 2
        lags = critic.lag(ages) + 1
        value_weights = (lags.median() / lags).clamp(max=1) ** 2

        mean_value_error = (value_weights * compared.value_errors).sum() / value_weights.sum()
        value_losses = value_weights * (compared.value_errors - mean_value_error) ** 2
        gain_losses = gain_weights * (compared.expected_gains - compared.seen_gains) ** 2
        return (value_losses + gain_losses).mean()


class SchedulingActorCritic(SchedulingPolicy):
    """A logit is a positive slope times what the action could take off d, plus an offset.

    So a source that is passed over becomes ever more likely. With a free slope, PPO can drop one for good.
    """

    units: Tensor
    generator: torch.Generator | None = None

    def make_modules(self, shares: Floats, horizon: float, width: int) -> None:
        sources = len(shares)
        self.critic = Critic(shares, horizon, width)
        self.actor = Scorer(sources, width)
        self.register_buffer("units", _SHARPNESS * (self.critic.shares * sources).sqrt()[:, None] / horizon)

    def scores(self, ages: Tensor) -> Tensor:
        slopes, offsets = self.actor(ages).split(ROUTES, dim=2)
        drops = spans_of(ages)[..., :ROUTES] * self.units
        return self.masked(by_action(softplus(slopes) * drops + offsets), ages)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        log_chances = self.scores(obs).log_softmax(dim=1)
        chances = log_chances.exp()
        summed = chances.cumsum(dim=1)
        # In (0, 1], so that an action with no chance is never drawn.
        uniforms = 1 - torch.rand(len(obs), 1, generator=self.generator, dtype=torch.float32)
        actions = (summed < uniforms * summed[:, -1:]).sum(dim=1)
        return actions, self._mean_value(obs, chances), of_actions(log_chances, actions)

    def predict_values(self, obs: Tensor) -> Tensor:
        return self._mean_value(obs, self.scores(obs).softmax(dim=1))

    def evaluate_actions(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """For the library's update, which is to train the actor alone. So the values are 0."""
        log_chances = self.scores(obs).log_softmax(dim=1)
        entropy = -(log_chances.exp() * log_chances).sum(dim=1)
        return torch.zeros(len(obs), dtype=torch.float32), of_actions(log_chances, actions), entropy

    def _mean_value(self, ages: Tensor, chances: Tensor) -> Tensor:
        return (chances * self.critic.action_values(ages)).sum(dim=1)


class SchedulingPPO(EndlessPPO):
    """Fits the critic to each rollout, and then leaves the actor to the library's update.

    The actor waits at the start of a run: led by an untrained critic, it can drop a route for good.
    """

    policy: SchedulingActorCritic  # type: ignore[assignment]

    def train(self) -> None:
        internals.update_learning_rate(self)
        critic_loss = self._fit_critic()
        self.rollout_buffer.returns[:] = 0  # like the policy's values, which leaves the library no critic to fit
        if internals.share_done(self) > _CRITIC_HEAD_START:
            super().train()
        self.logger.record("train/value_loss", critic_loss)

    def _fit_critic(self) -> float:
        """Also sets each action's advantage: the gain that it was seen to bring, less the policy's mean gain there."""
        rollout = self.rollout_buffer
        last_ages = internals.last_observations(self)
        ages = _in_one_batch(rollout.observations)
        actions = _in_one_batch(rollout.actions[..., 0].astype(np.int64))
        rewards = _in_one_batch(rollout.rewards)
        next_ages = _in_one_batch(np.concatenate([rollout.observations[1:], last_ages[None]]))
        targets = _in_one_batch(rollout.returns - rollout.rewards)
        advantages = _in_one_batch(rollout.advantages)

        for rows in torch.randperm(len(ages), generator=self.streams.torch).split(self.batch_size):
            compared = self.policy.critic.compare(
                ages[rows], actions[rows], rewards[rows], next_ages[rows], targets[rows]
            )
            loss = compared.value_errors.var(correction=0) + mse_loss(compared.expected_gains, compared.seen_gains)
            descend(self.policy.optimizer, loss)
            with torch.no_grad():
                chances = self.policy.scores(ages[rows]).softmax(dim=1)
                advantages[rows] = compared.seen_gains - (chances * compared.all_gains).sum(dim=1)
        return loss.item()


def _in_one_batch(array: NDArray) -> Tensor:
    """A (steps, envs, ...) array as a (steps × envs, ...) tensor on the same memory."""
    return torch.from_numpy(array).view(-1, *array.shape[2:])


class SchedulingLearners(AgeLearners):
    model_classes: ClassVar = {"ppo": SchedulingPPO, "dqn": SchedulingDQN}
    policy_classes: ClassVar = {"ppo": SchedulingActorCritic, "dqn": SchedulingQPolicy}
    system: Network

    def __init__(self, system: Network, values: Hyperparameters) -> None:
        super().__init__(system, values)
        self.masks = SchedulingMasks(system, values["patience"])

    def env(self, num_envs: int, typical: TypicalReward | None = None) -> TrainingReward:
        return TrainingReward(AoINetworkVecEnv(num_envs, network=self.system, max_episode_steps=None), self.system)

    def policy_arguments(self, typical: TypicalReward) -> dict[str, object]:
        return {
            "masks": self.masks,
            "shares": self.system.layout.shares,
            "horizon": max(typical.size, 1.0),
            "width": self.values["width"],
        }
