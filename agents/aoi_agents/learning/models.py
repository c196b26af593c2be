"""Builds the Stable-Baselines3 model for a run. All that differs between one source and a network is chosen here."""

from typing import Any

import numpy as np
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import LinearSchedule

from aoi_agents.learning.algorithms import EndlessDQN, EndlessPPO
from aoi_agents.learning.masks import Masks, any_allowed
from aoi_agents.learning.networks import MaskedActorCritic, MaskedDQNPolicy, policy_arguments
from aoi_agents.learning.scheduling.algorithms import SchedulingDQN, SchedulingPPO
from aoi_agents.learning.scheduling.masks import ChannelMasks
from aoi_agents.learning.scheduling.policies import SchedulingActorCritic, SchedulingQPolicy
from aoi_agents.learning.settings import Hyperparameters, library_seed
from aoi_agents.learning.shaping import TrainingReward
from aoi_gym import Network, RelaySystem
from aoi_gym.model import Model, as_network, shares_of
from aoi_gym.policies import action_space, observation_space
from aoi_gym.sb3 import AoINetworkVecEnv, AoIRelayVecEnv

_CALIBRATION_ENVS, _CALIBRATION_SLOTS = 32, 512


class _OneSource:
    """The rewards are scaled to a size that suits the policy."""

    def __init__(self, system: RelaySystem, values: Hyperparameters) -> None:
        self.system, self.values, self.masks = system, values, Masks(system.transmit_cost, values["patience"])
        self.classes = {"ppo": (EndlessPPO, MaskedActorCritic), "dqn": (EndlessDQN, MaskedDQNPolicy)}

    def env(self, num_envs: int, centre: float = 0.0, size: float | None = None) -> TrainingReward:
        scale = 1.0 if size is None else self.values["reward_scale"] / size
        return TrainingReward(AoIRelayVecEnv(num_envs, system=self.system, max_episode_steps=None), centre, scale)

    def policy_arguments(self, size: float = 1.0) -> dict[str, Any]:
        return policy_arguments(self.values["width"], self.masks)


class _ManySources:
    """The policy is scaled to the size of the rewards, since its critic compares them with ages."""

    def __init__(self, network: Network, values: Hyperparameters) -> None:
        self.network, self.values, self.masks = network, values, ChannelMasks(network, values["patience"])
        self.classes = {"ppo": (SchedulingPPO, SchedulingActorCritic), "dqn": (SchedulingDQN, SchedulingQPolicy)}

    def env(self, num_envs: int, centre: float = 0.0, size: float | None = None) -> TrainingReward:
        env = AoINetworkVecEnv(num_envs, network=self.network, max_episode_steps=None)
        return TrainingReward(env, shares=shares_of(self.network))

    def policy_arguments(self, size: float = 1.0) -> dict[str, Any]:
        shares, horizon = shares_of(self.network), max(size, 1.0)
        return {"masks": self.masks, "shares": shares, "horizon": horizon, "width": self.values["width"]}


def _task(system: Model, values: Hyperparameters) -> _OneSource | _ManySources:
    return _ManySources(system, values) if isinstance(system, Network) else _OneSource(system, values)


def build_model(algorithm: str, system: Model, seed: int, values: Hyperparameters) -> PPO | DQN:
    """The task never ends, so training does not cut it into episodes."""
    task = _task(system, values)
    centre, size = _typical_reward(task, seed)
    learner, policy = task.classes[algorithm]
    model = learner(
        policy,
        task.env(values["num_envs"], centre, size),
        policy_kwargs=task.policy_arguments(size),
        learning_rate=LinearSchedule(values["learning_rate"], 0.0, 1.0),
        gamma=values["gamma"],
        batch_size=values["batch_size"],
        seed=library_seed(seed),
        device="cpu",
        **_own_arguments(algorithm, values),
    )
    model.set_logger(Logger(None, []))  # without one, each run leaves a temporary folder behind
    return model


def blank_policy(algorithm: str, system: Model, values: Hyperparameters) -> Any:
    """The policy of `build_model` alone, to load weights into."""
    task, sources = _task(system, values), len(as_network(system))
    _, policy = task.classes[algorithm]
    return policy(observation_space(sources), action_space(sources), lambda _: 0.0, **task.policy_arguments())


def _own_arguments(algorithm: str, values: Hyperparameters) -> dict[str, Any]:
    if algorithm == "ppo":
        return {name: values[name] for name in ("n_steps", "n_epochs", "gae_lambda", "clip_range", "ent_coef")}
    return {
        "buffer_size": values["buffer_size"],
        "learning_starts": 0,
        "train_freq": 1,
        "target_update_interval": values["target_update"] * values["num_envs"],  # it counts single steps
        "exploration_initial_eps": values["exploration"],
        "exploration_final_eps": values["exploration"],
        "replay_buffer_kwargs": {"handle_timeout_termination": False},
    }


def _typical_reward(task: _OneSource | _ManySources, seed: int) -> tuple[float, float]:
    """The mean and the root mean square of the training reward, as seen in a short run of random allowed actions."""
    rng = np.random.default_rng([seed, 1])
    env = task.env(_CALIBRATION_ENVS)
    env.seed(int(rng.integers(2**32, 2**63)))
    env.reset()
    rewards = np.empty((_CALIBRATION_SLOTS, _CALIBRATION_ENVS))
    for slot in rewards:
        allowed = task.masks(env.ages)
        slot[:] = env.step(any_allowed(allowed, rng.random(allowed.shape)))[1]
    return float(rewards.mean()), max(float(np.sqrt(np.mean(rewards**2))), 0.1)
