"""All that we use of Stable-Baselines3's models beyond their public interface. It was written against version 2.9.

Nothing here imports the library: whoever has a model has loaded it already. A field that a later version drops reads as
missing, and the tests of this module then fail.
"""

import sys
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from aoi_gym.model import Actions, Flags, System
from aoi_gym.support.wrapping import has_workers, layers_of, sub_environments_of

if TYPE_CHECKING:
    from torch import Tensor

Model = Any
"""A model of the library, its bare policy, or a look-alike. The library's own types would load torch."""

ALGORITHM_BY_FIELD = {
    "sb3_contrib.common.maskable": ("sb3_contrib", "MaskablePPO"),
    "sb3_contrib.common.recurrent": ("sb3_contrib", "RecurrentPPO"),
    '"_last_lstm_states"': ("sb3_contrib", "RecurrentPPO"),
    '"n_quantiles"': ("sb3_contrib", "QRDQN"),
    '"cg_max_steps"': ("sb3_contrib", "TRPO"),
    '"n_delta"': ("sb3_contrib", "ARS"),
    '"exploration_rate"': ("stable_baselines3", "DQN"),
    '"clip_range"': ("stable_baselines3", "PPO"),
    '"gae_lambda"': ("stable_baselines3", "A2C"),
}
"""A saved model does not name its algorithm. The first of these words in its data gives that away."""

_LIBRARIES = ("stable_baselines3", "sb3_contrib", "sbx")
_MOST_STEPS = 64  # that are read of a buffer
_MOST_ENVS = 4


class Buffer(NamedTuple):
    """The beginning of a model's last rollout or of its replay, with a row for each move."""

    observations: np.ndarray
    actions: np.ndarray
    next_observations: np.ndarray
    has_next: Flags
    """False where the episode or the buffer ended."""
    masks: Flags | None
    envs: int


class Traces(NamedTuple):
    """What a model has kept of its training. Saving it keeps all but the buffer."""

    last_observations: np.ndarray | None
    unnormalised_observations: np.ndarray | None
    """Under `VecNormalize`, from before that. Otherwise only an off-policy model has any: the last but one."""
    buffer: Buffer | None
    is_on_policy: bool


def is_model(agent: object) -> bool:
    """Whether it says what it observes, as the library's models and policies do."""
    return hasattr(agent, "predict") and hasattr(agent, "observation_space")


def is_stock_model(agent: Model) -> bool:
    """Whether its `predict` is the library's own, which keeps no memory but the state that it returns."""
    return is_model(agent) and getattr(agent.predict, "__func__", None) in _stock_predicts()


def is_algorithm(model: object) -> bool:
    """Whether it is a whole model, such as a `PPO`, which keeps traces of its training."""
    return hasattr(model, "_last_obs")


def is_bare_policy(agent: object) -> bool:
    """Whether it is a `model.policy`, which keeps nothing of its training."""
    policies = sys.modules.get("stable_baselines3.common.policies")
    return policies is not None and isinstance(agent, policies.BasePolicy)


def _stock_predicts() -> list[object]:
    libraries = [sys.modules[name] for name in _LIBRARIES if name in sys.modules]
    algorithms = [each for library in libraries for each in vars(library).values() if hasattr(each, "policy_aliases")]
    policies = [policy for algorithm in algorithms for policy in algorithm.policy_aliases.values()]
    return [kind.predict for kind in algorithms + policies]


def env_of(model: Model) -> Any:
    """Its `VecEnv`, or None."""
    return model.get_env() if hasattr(model, "get_env") else None


def normaliser_of(model: Model) -> Any:
    """Its `VecNormalize`, or None."""
    return model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None


def system_of(model: Model) -> System | None:
    """The one that all its environments have, if it still has them."""
    env = env_of(model)
    with suppress(OSError, EOFError):  # its processes may be gone
        if env is not None and env.has_attr("system"):
            first, *others = env.get_attr("system")
            if isinstance(first, System) and all(other == first for other in others):
                return first
    return None


def scalar_layers_of(model: Model) -> list[object]:
    """The wrappers of its first scalar environment and then that itself, if it is in this process."""
    envs = sub_environments_of(env_of(model))
    return layers_of(envs[0]) if envs else []


def has_own_masks(model: Model) -> bool | None:
    """Whether a wrapper of its environment answers `action_masks`. None where the environment cannot be seen."""
    env = env_of(model)
    if env is None:
        return None
    if has_workers(env):
        contrib = sys.modules.get("sb3_contrib.common.wrappers")
        with suppress(OSError, EOFError):
            if contrib and any(env.env_is_wrapped(contrib.ActionMasker)):
                return True
        return None
    stock = sys.modules["stable_baselines3.common.vec_env"].VecEnvWrapper
    if any(type(wrapper).env_method is not stock.env_method for wrapper in layers_of(env)[:-1]):  # type: ignore[attr-defined]
        return True
    wrappers = [wrapper for each in sub_environments_of(env) for wrapper in layers_of(each)[:-1]]
    return any(hasattr(type(wrapper), "action_masks") or "action_masks" in vars(wrapper) for wrapper in wrappers)


def traces_of(model: Model) -> Traces:
    return Traces(
        last_observations=getattr(model, "_last_obs", None),
        unnormalised_observations=getattr(model, "_last_original_obs", None),
        buffer=_buffer_of(model),
        is_on_policy=hasattr(model, "rollout_buffer"),
    )


def _buffer_of(model: Model) -> Buffer | None:
    buffer = getattr(model, "replay_buffer", None) or getattr(model, "rollout_buffer", None)
    if buffer is None or not isinstance(getattr(buffer, "observations", None), np.ndarray) or not buffer.size():
        return None
    steps = min(buffer.size(), _MOST_STEPS)
    envs = min(buffer.n_envs, _MOST_ENVS)

    def rows(name: str) -> np.ndarray:
        """Step by step, and within a step environment by environment."""
        values = getattr(buffer, name)
        if values.shape[:2] != (buffer.buffer_size, buffer.n_envs):  # an update flattens them the other way round
            values = values.reshape(buffer.n_envs, buffer.buffer_size, -1).swapaxes(0, 1)
        return values[:steps, :envs].reshape(steps * envs, -1)

    observations = rows("observations")
    if hasattr(buffer, "next_observations"):
        next_observations = rows("next_observations")
        has_next = rows("dones")[:, 0] == 0
    else:
        next_observations = np.roll(observations, -envs, axis=0)
        has_next = np.zeros(len(observations), np.bool_)
        if hasattr(buffer, "episode_starts"):
            has_next[:-envs] = rows("episode_starts")[envs:, 0] == 0
    masks = rows("action_masks") > 0 if hasattr(buffer, "action_masks") else None
    return Buffer(observations, rows("actions"), next_observations, has_next, masks, envs)


# What our own learners and `AoICallback` need. Here a field that the library has dropped raises an error.


class MissingFieldError(RuntimeError):
    """The installed library lacks a field that resuming needs. The checkpoint is not at fault."""


class WithoutEpisodes:
    """Mixed into an algorithm whose task never ends, so that it does not search every info for an episode."""

    def _update_info_buffer(self, infos: object, dones: object = None) -> None:
        pass


class OwnExploration(ABC):
    """Mixed into a DQN that chooses its own actions while it trains."""

    @abstractmethod
    def explore(self, observations: np.ndarray) -> Actions:
        """The action that each environment plays next."""

    def _sample_action(self, learning_starts: int, action_noise: object = None, n_envs: int = 1) -> tuple[Actions, ...]:
        """The library wants the actions twice, since it rescales the continuous ones that it stores."""
        actions = self.explore(last_observations(self))
        return actions, actions


class OwnLoop:
    """Mixed into an algorithm that is given its policy and has its own `learn`."""

    def _setup_model(self) -> None:
        pass


class PredictsBestScore(ABC):
    """Mixed into a policy, whose `predict` then takes the action with the highest score."""

    @abstractmethod
    def scores(self, ages: "Tensor") -> "Tensor":
        """A number for each action."""

    def _predict(self, observation: "Tensor | dict[str, Tensor]", deterministic: bool = False) -> "Tensor":
        assert not isinstance(observation, dict)
        return self.scores(observation).argmax(dim=1)


def begin_learning(model: Model, steps: int, callback: object) -> Any:
    """Plans so many steps more, and returns the callbacks as one."""
    _, callbacks = model._setup_learn(steps, callback, reset_num_timesteps=False)
    return callbacks


def note_progress(model: Model) -> None:
    model._update_current_progress_remaining(model.num_timesteps, planned_steps(model))


def planned_steps(model: Model) -> int:
    """The step at which the present `learn` is to end."""
    return model._total_timesteps


def share_done(model: Model) -> float:
    return 1 - model._current_progress_remaining


def last_observations(model: Model) -> np.ndarray:
    return np.asarray(model._last_obs)


def update_learning_rate(model: Model) -> None:
    model._update_learning_rate(model.policy.optimizer)


def updates_made(model: Model) -> int:
    return model._n_updates


def count_updates(model: Model, count: int) -> None:
    model._n_updates += count


def continue_from(model: Model, steps: int, updates: int, observations: np.ndarray) -> None:
    """Makes a fresh model go on as one that has taken so many steps and updates, and last saw these observations."""
    model.num_timesteps = steps
    replace_field(model, "_n_updates", updates)
    replace_field(model, "_last_obs", observations)
    replace_field(model, "_last_episode_starts", np.zeros(model.n_envs, np.bool_))
    if isinstance(model, OwnExploration):  # DQN counts its steps to the next copy into the target network
        replace_field(model, "_n_calls", steps // len(observations))


def replace_field(owner: object, name: str, value: object) -> None:
    """Python would silently take a field that the library has dropped, and the resumed run would be another run."""
    if not hasattr(owner, name):
        raise MissingFieldError(
            f"cannot resume with this Stable-Baselines3: its {type(owner).__name__} has no {name}; "
            "install the version that run.json names"
        )
    setattr(owner, name, value)
