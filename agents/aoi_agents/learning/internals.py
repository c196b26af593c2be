"""The fields of Stable-Baselines3 that a checkpoint needs and that are not its public interface.

Python would silently take a value for a field that the library has dropped, and a resumed run would then be another
run. So every field is listed here, and is looked up before it is set.
"""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from stable_baselines3 import DQN

_REPLAY_ARRAYS = ("observations", "next_observations", "actions", "rewards")  # no episode ever ends


def state_of(model: Any) -> dict[str, Any]:
    """The count of updates, and DQN's replay buffer."""
    state: dict[str, Any] = {"updates": model._n_updates}
    if isinstance(model, DQN) and (replay := model.replay_buffer):
        arrays = {name: torch.from_numpy(getattr(replay, name)[: replay.size()]) for name in _REPLAY_ARRAYS}
        state["replay"] = {"position": replay.pos, "full": replay.full, **arrays}
    return state


def restore(model: Any, state: dict[str, Any], observations: NDArray[np.float32]) -> None:
    """Undoes `state_of`, for a model that has taken its steps and is to go on from `observations`."""
    starts = np.zeros(model.n_envs, np.bool_)
    _replace(model, _n_updates=int(state["updates"]), _last_obs=observations, _last_episode_starts=starts)
    if isinstance(model, DQN) and (replay := model.replay_buffer):
        _replace(model, _n_calls=model.num_timesteps // model.n_envs)
        _replace(replay, pos=int(state["replay"]["position"]), full=bool(state["replay"]["full"]))
        for name in _REPLAY_ARRAYS:
            getattr(replay, name)[: replay.size()] = state["replay"][name].numpy()


class MissingFieldError(RuntimeError):
    """The fault is the installed library's, not the checkpoint's."""


def _replace(owner: object, **fields: Any) -> None:
    for name, value in fields.items():
        if not hasattr(owner, name):
            raise MissingFieldError(
                f"cannot resume with this Stable-Baselines3: its {type(owner).__name__} has no {name}; "
                "install the version that run.json names"
            )
        setattr(owner, name, value)
