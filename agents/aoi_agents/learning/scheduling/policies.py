"""Stable-Baselines3 policies that take a network's raw ages and choose among the allowed actions."""

from typing import Any

import torch
from numpy.typing import NDArray
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor

from aoi_agents.learning.scheduling.critic import Critic, by_action, spans_of
from aoi_agents.learning.scheduling.masks import ChannelMasks
from aoi_agents.learning.scheduling.scorer import Scorer

# The first gradients are far larger than later ones, and Adam's usual memory of them would outlast the run.
_BETAS = 0.9, 0.95
_SHARPNESS = 8  # the logit of a source whose lag is the usual one, for each unit of slope


class _Scheduler(BasePolicy):
    """`horizon` is the usual lag under random actions, which sets the scale of all values."""

    def __init__(
        self,
        observation_space: Any,
        action_space: Any,
        lr_schedule: Schedule,
        *,
        masks: ChannelMasks,
        shares: NDArray,
        horizon: float,
        width: int,
        use_sde: bool = False,
    ) -> None:
        super().__init__(observation_space, action_space)
        self.masks = masks
        self._build(shares, horizon, width)
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1), betas=_BETAS, fused=True)

    def scores(self, ages: Tensor) -> Tensor:
        raise NotImplementedError

    def masked(self, scores: Tensor, ages: Tensor) -> Tensor:
        return scores.masked_fill(torch.from_numpy(~self.masks(ages.numpy())), -1e30)

    def _build(self, shares: NDArray, horizon: float, width: int) -> None:
        raise NotImplementedError

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self.scores(observation).argmax(dim=1)


class SchedulingQPolicy(_Scheduler):
    def _build(self, shares: NDArray, horizon: float, width: int) -> None:
        self.q_net, self.q_net_target = Critic(shares, horizon, width), Critic(shares, horizon, width)
        self.q_net_target.load_state_dict(self.q_net.state_dict())

    def scores(self, ages: Tensor) -> Tensor:
        return self.masked(self.q_net(ages)[1], ages)


class SchedulingActorCritic(_Scheduler):
    """A logit is a positive slope times what the action could take off d, plus an offset.

    So a source that is passed over becomes ever more likely. With a free slope, PPO can drop one for good.
    """

    units: Tensor

    def _build(self, shares: NDArray, horizon: float, width: int) -> None:
        self.critic, self.actor = Critic(shares, horizon, width), Scorer(len(shares), width)
        self.register_buffer("units", _SHARPNESS * (self.critic.shares * len(shares)).sqrt()[:, None] / horizon)

    def scores(self, ages: Tensor) -> Tensor:
        slopes, offsets = self.actor(ages).split(2, dim=2)
        logits = torch.nn.functional.softplus(slopes) * (spans_of(ages)[..., :2] * self.units) + offsets
        return self.masked(by_action(logits), ages)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        log_chances = self.scores(obs).log_softmax(dim=1)
        chances = log_chances.exp()
        below = chances.cumsum(dim=1)
        actions = (below < (1 - torch.rand(len(obs), 1)) * below[:, -1:]).sum(dim=1)
        return actions, (chances * self.critic.values(obs)).sum(dim=1), log_chances.gather(1, actions[:, None])[:, 0]

    def predict_values(self, obs: Tensor) -> Tensor:
        return (self.scores(obs).softmax(dim=1) * self.critic.values(obs)).sum(dim=1)

    def evaluate_actions(self, obs: Tensor, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        log_chances = self.scores(obs).log_softmax(dim=1)
        entropy = -(log_chances.exp() * log_chances).sum(dim=1)
        return torch.zeros(len(obs)), log_chances.gather(1, actions[:, None])[:, 0], entropy
