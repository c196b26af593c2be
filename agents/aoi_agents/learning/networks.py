"""Stable-Baselines3 policies that take the raw ages, encode them, and choose among the allowed actions."""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

from aoi_agents.learning.masks import Masks
from aoi_gym.policies import FEATURE_COUNT, age_features

# From three advantages and a value.
_DUEL = torch.cat([0.1 * (torch.eye(3, dtype=torch.float32) - 1 / 3), torch.ones(1, 3, dtype=torch.float32)])


class AgeEncoder(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Box, masks: Masks) -> None:
        super().__init__(observation_space, FEATURE_COUNT)
        self.masks = masks

    def forward(self, ages: Tensor) -> Tensor:
        return torch.from_numpy(age_features(ages.numpy()))

    def masked(self, scores: Tensor, ages: Tensor) -> Tensor:
        return scores + torch.from_numpy(np.float32(-1e9) * ~self.masks(ages.numpy()))


class MaskedQNetwork(QNetwork):
    """A duelling network: Q is a state's value plus a small advantage for each action.

    The actions' values differ by little, so noise in what they share would otherwise decide between them.
    Masking here also keeps forbidden actions out of the maximum in the target.
    """

    features_extractor: AgeEncoder

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net[-1] = torch.nn.Linear(self.net_arch[-1], 4)

    def forward(self, obs: Any) -> Tensor:
        return self.features_extractor.masked(self.q_net(self.features_extractor(obs)) @ _DUEL, obs)


class MaskedDQNPolicy(DQNPolicy):
    q_net: MaskedQNetwork

    def make_q_net(self) -> QNetwork:
        return MaskedQNetwork(**self._update_features_extractor(self.net_args, features_extractor=None))

    @property
    def masks(self) -> Masks:
        return self.q_net.features_extractor.masks

    def scores(self, ages: Tensor) -> Tensor:
        return self.q_net(ages)


class MaskedActorCritic(ActorCriticPolicy):
    features_extractor: AgeEncoder

    def scores(self, ages: Tensor, features: Tensor | None = None) -> Tensor:
        latent = self.mlp_extractor.forward_actor(self.features_extractor(ages) if features is None else features)
        return self.features_extractor.masked(self.action_net(latent), ages)

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        log_chances, values = self._heads(obs)
        if deterministic:
            actions = log_chances.argmax(dim=0)
        else:  # the largest of chance / exponential noise is a sample
            actions = (log_chances - torch.empty_like(log_chances).exponential_().clamp(1e-30).log()).argmax(dim=0)
        return actions, values, log_chances.gather(0, actions[None])[0]

    def evaluate_actions(self, obs: Any, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        log_chances, values = self._heads(obs)
        return values, log_chances.gather(0, actions[None])[0], -(log_chances.exp() * log_chances).sum(dim=0)

    def get_distribution(self, obs: Any) -> Distribution:
        return self.action_dist.proba_distribution(self.scores(obs))

    def _heads(self, ages: Tensor) -> tuple[Tensor, Tensor]:
        """Log-probabilities as (3, n), which torch reduces several times faster than (n, 3), and values."""
        features = self.features_extractor(ages)
        log_chances = self.scores(ages, features).T.contiguous().log_softmax(dim=0)
        return log_chances, self.value_net(self.mlp_extractor.forward_critic(features))


def policy_arguments(width: int, masks: Masks) -> dict[str, Any]:
    return {
        "net_arch": [width] * 2,
        "activation_fn": torch.nn.ReLU,
        "features_extractor_class": AgeEncoder,
        "features_extractor_kwargs": {"masks": masks},
        "optimizer_kwargs": {"fused": True},
    }
