"""What the families of learners share: PPO and DQN for a task that never ends, and the reward that they train on.

Both are Stable-Baselines3's algorithms, but draw all their random numbers from the run's own `Streams`. A family says
what it adds in a subclass of `Learners`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import ReplayBufferSamples, RolloutBufferSamples
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn
from torch import Tensor

from aoi_agents.base import Agent
from aoi_agents.learning.agent import TrainedAgent
from aoi_agents.learning.isolation import InitialWeights, Streams
from aoi_agents.learning.settings import CALIBRATION_SLOTS, Hyperparameters, library_seed
from aoi_gym.model import Actions, Flags, Floats, System, by_source
from aoi_gym.policies.sb3 import internals

Observations = NDArray[np.float32]
Masks = Callable[[NDArray], Flags]
"""From a batch of ages to the actions that a learner may take there."""

_CALIBRATION_ENVS = 32
_CALIBRATION_SLOTS = CALIBRATION_SLOTS // _CALIBRATION_ENVS
_SMALLEST_REWARD_SIZE = 0.1  # on perfect links the reward is always 0, and it is divided by its size


class MaskedPolicy(Protocol):
    """The neural net of any of our learners."""

    @property
    def masks(self) -> Masks: ...

    def scores(self, ages: Tensor) -> Tensor:
        """A number for each action. The best is the highest, and a forbidden one lies far below all others."""
        ...


def random_allowed(allowed: Flags, uniforms: Floats) -> Actions:
    """One of the allowed actions in each row, all equally likely, given a uniform number for each flag."""
    return np.argmax((1 + uniforms) * allowed, axis=1)


class TrainingReward(VecEnvWrapper):
    """Turns the reward into (reward + s + 1 − centre) × scale, where s is the age at the source before the slot.

    No action affects s, so adding it changes every policy's return by the same amount, as does the centre, and the
    scale is positive. The best policy is therefore unchanged. What is left is how far D lags behind S after the
    transmission, without the noise of the arrivals. On a network, s is the weighted mean over the sources.
    """

    def __init__(self, venv: VecEnv, system: System, centre: float = 0.0, scale: float = 1.0) -> None:
        super().__init__(venv)
        self.centre = centre
        self.scale = scale
        self.shares = system.layout.shares.astype(np.float32)
        self.ages = np.zeros((self.num_envs, system.layout.width), np.float32)

    def reset(self) -> Observations:
        self.ages = np.asarray(self.venv.reset())
        return self.ages

    def step_wait(self) -> VecEnvStepReturn:
        source_age = by_source(self.ages)[..., 0] @ self.shares
        ages, rewards, dones, infos = self.venv.step_wait()
        self.ages = np.asarray(ages)
        return ages, (rewards + source_age + 1 - self.centre) * self.scale, dones, infos


class SeededRolloutBuffer(RolloutBuffer):
    """Shuffles with a stream of its own."""

    stream: np.random.RandomState

    def get(self, batch_size: int | None = None) -> Generator[RolloutBufferSamples, None, None]:
        assert batch_size is not None
        order = self.stream.permutation(self.buffer_size * self.n_envs)
        for first in range(0, len(order), batch_size):
            envs, steps = np.divmod(order[first : first + batch_size], self.buffer_size)
            yield RolloutBufferSamples(
                observations=torch.from_numpy(self.observations[steps, envs]),
                actions=torch.from_numpy(self.actions[steps, envs]),
                old_values=torch.from_numpy(self.values[steps, envs]),
                old_log_prob=torch.from_numpy(self.log_probs[steps, envs]),
                advantages=torch.from_numpy(self.advantages[steps, envs]),
                returns=torch.from_numpy(self.returns[steps, envs]),
            )


class EndlessPPO(internals.WithoutEpisodes, PPO):
    """The library's PPO. Its policy samples actions with the stream in its attribute `generator`."""

    rollout_buffer: SeededRolloutBuffer

    @staticmethod
    def own_arguments(values: Hyperparameters) -> dict[str, object]:
        names = ("n_steps", "n_epochs", "gae_lambda", "clip_range", "ent_coef")
        return {name: values[name] for name in names} | {"rollout_buffer_class": SeededRolloutBuffer}

    def draw_from(self, streams: Streams) -> None:
        self.streams = streams
        self.rollout_buffer.stream = streams.numpy
        self.policy.generator = streams.torch  # type: ignore[assignment]


class EndlessDQN(internals.WithoutEpisodes, internals.OwnExploration, DQN):  # type: ignore[misc]
    """DQN with a squared loss, and one exploration coin for each environment instead of one for the batch."""

    policy: MaskedPolicy  # type: ignore[assignment]

    @staticmethod
    def own_arguments(values: Hyperparameters) -> dict[str, object]:
        return {
            "buffer_size": values["buffer_size"],
            "learning_starts": 0,
            "train_freq": 1,
            "target_update_interval": values["target_update"] * values["num_envs"],  # it counts single steps
            "exploration_initial_eps": values["exploration"],
            "exploration_final_eps": values["exploration"],
            "replay_buffer_kwargs": {"handle_timeout_termination": False},
        }

    def draw_from(self, streams: Streams) -> None:
        self.streams = streams

    def explore(self, observations: Observations) -> Actions:
        with torch.no_grad():
            scores = self.policy.scores(torch.from_numpy(observations)).numpy()
        actions = scores.argmax(axis=1)
        envs, choices = scores.shape
        uniforms = self.streams.numpy.random((envs, choices + 1))  # the last is the exploration coin
        explores = uniforms[:, -1] < self.exploration_final_eps
        actions[explores] = random_allowed(self.policy.masks(observations[explores]), uniforms[explores, :-1])
        return actions

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        internals.update_learning_rate(self)
        for _ in range(gradient_steps):
            loss = self.loss(self._replayed(batch_size))
            descend(self.policy.optimizer, loss)  # type: ignore[attr-defined]
            self.logger.record("train/loss", loss.item())
        internals.count_updates(self, gradient_steps)

    def loss(self, batch: ReplayBufferSamples) -> Tensor:
        """The stock Huber loss fits something like a median. Age costs are skewed, so that misranks the actions."""
        with torch.no_grad():
            best_next = self.q_net_target(batch.next_observations).amax(1, keepdim=True)
        taken = self.q_net(batch.observations).gather(1, batch.actions)
        return torch.nn.functional.mse_loss(taken, batch.rewards + self.gamma * best_next)

    def _replayed(self, count: int) -> ReplayBufferSamples:
        replay = self.replay_buffer
        assert replay is not None
        steps = self.streams.numpy.randint(replay.size(), size=count)
        envs = self.streams.numpy.randint(replay.n_envs, size=count)
        return ReplayBufferSamples(
            observations=torch.from_numpy(replay.observations[steps, envs]),
            actions=torch.from_numpy(replay.actions[steps, envs]),
            next_observations=torch.from_numpy(replay.next_observations[steps, envs]),
            dones=torch.zeros(count, 1),
            rewards=torch.from_numpy(replay.rewards[steps, envs, None]),
        )


Model = EndlessPPO | EndlessDQN


def descend(optimizer: torch.optim.Optimizer, loss: Tensor) -> None:
    """One gradient step."""
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


class TypicalReward(NamedTuple):
    """The training reward under random allowed actions."""

    mean: float
    size: float
    """Its root mean square."""


class Learners(ABC):
    """Builds the PPO and the DQN of one family, for one system and one set of hyperparameters."""

    def __init__(self, system: System, values: Hyperparameters) -> None:
        self.system = system
        self.values = values

    @abstractmethod
    def model(self, algorithm: str, seed: int) -> BaseAlgorithm:
        """A model that is ready to learn."""

    @abstractmethod
    def blank_policy(self, algorithm: str) -> torch.nn.Module:
        """The policy of `model` alone, to load weights into."""

    @abstractmethod
    def agent(self, policy: torch.nn.Module) -> Agent:
        """The agent that plays such a policy."""


class AgeLearners(Learners):
    """The two families for relays on one channel, which run the library's own training loops."""

    model_classes: ClassVar[dict[str, type[Model]]]
    policy_classes: ClassVar[dict[str, type[BasePolicy]]]
    masks: Masks

    @abstractmethod
    def env(self, num_envs: int, typical: TypicalReward | None = None) -> TrainingReward:
        """Environments without a time limit. Without `typical` their reward is neither centred nor scaled."""

    @abstractmethod
    def policy_arguments(self, typical: TypicalReward) -> dict[str, object]:
        """What the policy classes take, besides the spaces and the learning rate."""

    def model(self, algorithm: str, seed: int) -> Model:
        values = self.values
        typical = self._typical_reward(seed)
        env = self.env(values["num_envs"], typical)
        env.seed(library_seed(seed))
        streams = Streams(library_seed(seed))
        model_class = self.model_classes[algorithm]
        with InitialWeights(streams.torch):
            model = model_class(
                self.policy_classes[algorithm],  # type: ignore[arg-type]
                env,
                policy_kwargs=self.policy_arguments(typical),
                learning_rate=LinearSchedule(values["learning_rate"], 0.0, 1.0),
                gamma=values["gamma"],
                batch_size=values["batch_size"],
                seed=None,  # the library would seed the global streams
                device="cpu",
                **model_class.own_arguments(values),  # type: ignore[arg-type]
            )
        model.draw_from(streams)
        model.set_logger(Logger(None, []))  # without one, each run leaves a temporary folder behind
        return model

    def blank_policy(self, algorithm: str) -> BasePolicy:
        """The weights include all that depends on the typical reward."""
        with InitialWeights(torch.Generator()):
            return self.policy_classes[algorithm](
                self.system.observation_space(),
                self.system.action_space(),
                LinearSchedule(0.0, 0.0, 1.0),
                **self.policy_arguments(TypicalReward(mean=0.0, size=1.0)),  # type: ignore[arg-type]
            )

    def agent(self, policy: torch.nn.Module) -> TrainedAgent:
        return TrainedAgent(policy, self.system)  # type: ignore[arg-type]

    def _typical_reward(self, seed: int) -> TypicalReward:
        rng = np.random.default_rng([seed, 1])
        env = self.env(_CALIBRATION_ENVS)
        env.seed(int(rng.integers(2**32, 2**63)))  # above any seed that training gives its environments
        env.reset()
        rewards = np.empty((_CALIBRATION_SLOTS, _CALIBRATION_ENVS))
        for slot in range(_CALIBRATION_SLOTS):
            allowed = self.masks(env.ages)
            _, rewards[slot], _, _ = env.step(random_allowed(allowed, rng.random(allowed.shape)))
        size = float(np.sqrt(np.mean(rewards**2)))
        return TypicalReward(float(rewards.mean()), max(size, _SMALLEST_REWARD_SIZE))
