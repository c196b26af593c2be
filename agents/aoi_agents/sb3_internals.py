"""All that this package takes from the private parts of Stable-Baselines3.

A release of the library may change any of these, and this is then the one module to mend. The hooks of a callback, such
as `_on_step`, are not here: the library documents them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.type_aliases import PyTorchObs
from torch import Tensor

Observations = NDArray[np.float32]


class MissingFieldError(RuntimeError):
    """The installed library lacks a field that resuming needs. The checkpoint is not at fault."""


class ChosenActions(NamedTuple):
    """The library wants an action twice, since it rescales the continuous ones that it stores."""

    played: NDArray[np.int64]
    stored: NDArray[np.int64]


class _WithoutEpisodes:
    def _update_info_buffer(self, infos: object, dones: object = None) -> None:
        """No episode ends, so there is no need to search every info for one."""


class BasePPO(_WithoutEpisodes, PPO):
    """PPO on a task that never ends."""


class BaseDQN(_WithoutEpisodes, DQN):
    """DQN on a task that never ends, with the exploration left to a subclass."""

    def explore(self, observations: Observations) -> NDArray[np.int64]:
        """The action that each environment plays next."""
        raise NotImplementedError

    def _sample_action(self, learning_starts: int, action_noise: object = None, n_envs: int = 1) -> ChosenActions:
        actions = self.explore(last_observations(self))
        return ChosenActions(played=actions, stored=actions)


class ScoringPolicy(BasePolicy):
    """A policy whose `predict` takes the action with the highest score."""

    def scores(self, ages: Tensor) -> Tensor:
        raise NotImplementedError

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        assert isinstance(observation, Tensor)
        return self.scores(observation).argmax(dim=1)


def planned_steps(model: BaseAlgorithm) -> int:
    """The step at which the present `learn` is to end."""
    return model._total_timesteps


def share_done(model: BaseAlgorithm) -> float:
    return 1 - model._current_progress_remaining


def last_observations(model: BaseAlgorithm) -> Observations:
    return np.asarray(model._last_obs)


def update_learning_rate(model: BaseAlgorithm) -> None:
    model._update_learning_rate(model.policy.optimizer)


def updates_made(model: BaseAlgorithm) -> int:
    return model._n_updates


def count_updates(model: BaseAlgorithm, count: int) -> None:
    model._n_updates += count


def continue_from(model: BaseAlgorithm, steps: int, updates: int, observations: Observations) -> None:
    """Makes a fresh model go on as one that has taken so many steps and updates, and last saw these observations."""
    model.num_timesteps = steps
    replace_field(model, "_n_updates", updates)
    replace_field(model, "_last_obs", observations)
    replace_field(model, "_last_episode_starts", np.zeros(model.n_envs, np.bool_))
    if isinstance(model, DQN):
        replace_field(model, "_n_calls", steps // model.n_envs)


def replace_field(owner: object, name: str, value: object) -> None:
    """Python would silently take a field that the library has dropped, and the resumed run would be another run."""
    if not hasattr(owner, name):
        raise MissingFieldError(
            f"cannot resume with this Stable-Baselines3: its {type(owner).__name__} has no {name}; "
            "install the version that run.json names"
        )
    setattr(owner, name, value)
