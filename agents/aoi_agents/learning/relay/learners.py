"""PPO and DQN for one relay.

Each is a small neural net on `age_features`. It chooses among the useful actions, narrowed so that no weights can stop
the deliveries. The rewards are centred and scaled to a size that suits the neural net.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import PyTorchObs
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import Tensor

from aoi_agents.learning.algorithms import AgeLearners, EndlessDQN, EndlessPPO, Masks, TrainingReward, TypicalReward
from aoi_agents.learning.settings import Hyperparameters
from aoi_gym import Action, RelaySystem, action_masks
from aoi_gym.model import O_N, O_R, O_S, Flags
from aoi_gym.policies import FEATURE_COUNT, age_features
from aoi_gym.sb3 import AoIRelayVecEnv

_STARVED_LAG = 2000  # a link that works once in 100 slots is silent this long with a chance of 2e-9
_FORBIDDEN = np.float32(-1e9)  # added to a score; finite, since the entropy multiplies it by a chance of 0
_SMALLEST_NOISE = 1e-30  # keeps a logarithm finite

# Q = value + 0.1 × (advantage − mean advantage), as a matrix that takes the three advantages and then the value.
_ACTIONS = len(Action)
_FROM_ADVANTAGES = 0.1 * (torch.eye(_ACTIONS, dtype=torch.float32) - 1 / _ACTIONS)
_DUELLING_HEAD = torch.cat([_FROM_ADVANTAGES, torch.ones(1, _ACTIONS, dtype=torch.float32)])


@dataclass(frozen=True)
class RelayMasks:
    """The useful actions, narrowed by two guards on the lag d − s.

    Past `patience`, the agent may not wait. Past `_STARVED_LAG`, the two routes take turns, in case the learner favours
    a dead link.
    """

    transmit_cost: float
    patience: int

    def __call__(self, ages: NDArray) -> Flags:
        s, _, d = ages.T
        lag = d - s
        allowed = action_masks(ages, self.transmit_cost)
        allowed[:, O_N] &= lag <= self.patience
        starved = np.flatnonzero(lag > _STARVED_LAG)
        if len(starved):
            forwards = allowed[starved, O_R] & (d[starved] % 2 == 0)
            allowed[starved] = False
            allowed[starved, np.where(forwards, O_R, O_S)] = True
        return allowed


class AgeEncoder(BaseFeaturesExtractor):
    """Turns the raw ages into features. It also holds the masks, as the part that both policies share."""

    def __init__(self, observation_space: spaces.Box, masks: Masks) -> None:
        super().__init__(observation_space, FEATURE_COUNT)
        self.masks = masks

    def forward(self, ages: Tensor) -> Tensor:
        return torch.from_numpy(age_features(ages.numpy()))

    def masked(self, scores: Tensor, ages: Tensor) -> Tensor:
        forbidden = ~self.masks(ages.numpy())
        return scores + torch.from_numpy(_FORBIDDEN * forbidden)


class MaskedQNetwork(QNetwork):
    """A duelling neural net: Q is a state's value plus a small advantage for each action.

    The actions' values differ by little, so noise in what they share would otherwise decide between them.
    Masking here also keeps forbidden actions out of the maximum in the target.
    """

    features_extractor: AgeEncoder

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.q_net[-1] = torch.nn.Linear(self.net_arch[-1], len(_DUELLING_HEAD))

    def forward(self, obs: PyTorchObs) -> Tensor:
        assert isinstance(obs, Tensor)
        values = self.q_net(self.features_extractor(obs)) @ _DUELLING_HEAD
        return self.features_extractor.masked(values, obs)


class MaskedDQNPolicy(DQNPolicy):
    q_net: MaskedQNetwork

    def make_q_net(self) -> QNetwork:
        encoder = self.make_features_extractor()
        return MaskedQNetwork(**self.net_args, features_extractor=encoder, features_dim=FEATURE_COUNT)

    @property
    def masks(self) -> Masks:
        return self.q_net.features_extractor.masks

    def scores(self, ages: Tensor) -> Tensor:
        return self.q_net(ages)


class MaskedActorCritic(ActorCriticPolicy):
    features_extractor: AgeEncoder
    generator: torch.Generator | None = None

    @property
    def masks(self) -> Masks:
        return self.features_extractor.masks

    def scores(self, ages: Tensor) -> Tensor:
        return self._logits(ages, self.features_extractor(ages))

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        log_chances, values = self._log_chances_and_values(obs)
        if deterministic:
            actions = log_chances.argmax(dim=0)
        else:  # the action with the largest chance / exponential noise is a sample
            noise = torch.empty_like(log_chances).exponential_(generator=self.generator)
            actions = (log_chances - noise.clamp(_SMALLEST_NOISE).log()).argmax(dim=0)
        return actions, values, log_chances.gather(0, actions[None])[0]

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        assert isinstance(obs, Tensor)
        log_chances, values = self._log_chances_and_values(obs)
        taken = log_chances.gather(0, actions[None])[0]
        entropy = -(log_chances.exp() * log_chances).sum(dim=0)
        return values, taken, entropy

    def get_distribution(self, obs: PyTorchObs) -> Distribution:
        assert isinstance(obs, Tensor)
        return self.action_dist.proba_distribution(self.scores(obs))

    def _logits(self, ages: Tensor, features: Tensor) -> Tensor:
        logits = self.action_net(self.mlp_extractor.forward_actor(features))
        return self.features_extractor.masked(logits, ages)

    def _log_chances_and_values(self, ages: Tensor) -> tuple[Tensor, Tensor]:
        """The first has the shape (3, n), which torch reduces several times faster than (n, 3)."""
        features = self.features_extractor(ages)
        log_chances = self._logits(ages, features).T.contiguous().log_softmax(dim=0)
        values = self.value_net(self.mlp_extractor.forward_critic(features))
        return log_chances, values


class RelayLearners(AgeLearners):
    model_classes: ClassVar = {"ppo": EndlessPPO, "dqn": EndlessDQN}
    policy_classes: ClassVar = {"ppo": MaskedActorCritic, "dqn": MaskedDQNPolicy}
    system: RelaySystem

    def __init__(self, system: RelaySystem, values: Hyperparameters) -> None:
        super().__init__(system, values)
        self.masks = RelayMasks(system.transmit_cost, values["patience"])

    def env(self, num_envs: int, typical: TypicalReward | None = None) -> TrainingReward:
        env = AoIRelayVecEnv(num_envs, system=self.system, max_episode_steps=None)
        if typical is None:
            return TrainingReward(env, self.system)
        return TrainingReward(env, self.system, centre=typical.mean, scale=self.values["reward_scale"] / typical.size)

    def policy_arguments(self, typical: TypicalReward) -> dict[str, object]:
        width = self.values["width"]
        return {
            "net_arch": [width, width],
            "activation_fn": torch.nn.ReLU,
            "features_extractor_class": AgeEncoder,
            "features_extractor_kwargs": {"masks": self.masks},
            "optimizer_kwargs": {"fused": True},
        }
